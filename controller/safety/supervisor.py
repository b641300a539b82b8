"""Takes the robot through the phases of a flight, and brings it down when something is wrong.

It alone acts on the diagnosis. Every phase but the user's own, TRACK, has a deadline.
"""

from math import dist, hypot, isfinite

from controller.estimation.motion import Motion
from controller.safety import manoeuvres, spin_up
from controller.safety.diagnosis import Diagnosis
from controller.safety.fallback import PdLaw
from controller.safety.guard import Guard
from controller.safety.jaws import Jaws
from controller.safety.law_watch import LawWatch
from controller.safety.mitigation import Mitigation
from controller.safety.spin_up import SpinUp
from controller.safety.timer import Timer
from controller.safety.touchdown import Touchdown
from controller.types.layout import FORCE
from controller.types.reference import Reference, Trajectory
from controller.types.robot import Robot, Volume
from controller.types.rotation import Vec3, add, arc, tilt
from controller.types.signals import (
    GUARD_EVENT,
    POSE_SOURCE_EVENT,
    TAKE_OVER_EVENT,
    TICK,
    Command,
    Phase,
    Pose,
    State,
    Status,
)
from controller.types.thresholds import Thresholds
from controller.types.tuning import Limits, Tuning


class Supervisor:
    def __init__(
        self,
        robot: Robot,
        tuning: Tuning,
        volume: Volume,
        motion: Motion,
        diagnosis: Diagnosis,
        emergency: Limits,
    ) -> None:
        """`emergency` has the bounds of a landing with a failed actuator."""
        self._robot, self._volume, self._limits = robot, volume, Thresholds.of(robot)
        self._motion, self._diagnosis = motion, diagnosis
        self._servo_limit = emergency.servo_on(robot)
        self.mitigation = Mitigation(robot, diagnosis, tuning.nmpc.limits, emergency)
        self.phase = Phase.PREFLIGHT
        self.failsafe: str | None = None
        self.airborne = False
        self.jaws = Jaws(Thresholds.of(robot))
        self.events: list[str] = []
        self._ticks = 0  # in this phase
        self._awaited = Timer()  # this phase's condition
        self._coming_down, self._attitude_lost = Timer(), Timer()
        self._state, self._speed, self._rate = State(), 0.0, 0.0  # the last two smoothed
        self._path = Trajectory.hold(Pose((0.0, 0.0, 0.0)))
        self._following = Reference(self._path)
        self._guard = Guard(robot, tuning, volume)
        self._touchdown = Touchdown(robot, volume, diagnosis)
        self._test, self._retested = SpinUp(robot), False
        self._idle = Command((0.0,) * robot.rotors, (0.0,) * robot.rotors)
        self._plain_law, self._watch = PdLaw(robot, tuning), LawWatch(robot)
        self._hard_bounds = tuning.nmpc.inputs != "rates"
        self._failures, self._failing = 0.0, Timer()  # of the law: in the last second, and in a row
        self._planned_for: tuple[bool, list[int], list[int]] = False, [], []

    def update(
        self, reference: Reference, calibrated: bool, direct: Command | None = None
    ) -> Reference | Command:
        """What the control law is to follow, or the command itself.

        A `direct` command counts only in TRACK. The robot need not then be near the reference.
        """
        self._ticks, self._state = self._ticks + 1, self._diagnosis.estimate.state
        self.mitigation.update()
        if direct:
            self._attitude_lost = Timer()
        if self.phase is Phase.PREFLIGHT:
            self._preflight(reference)
        elif self.phase is Phase.SPIN_UP:
            self._spin_up(reference)
        elif self.phase is not Phase.DONE:
            self._fly(reference, calibrated)
        if self.failsafe:
            self.mitigation.note_failsafe()
        self._update_grip(direct.grip if direct and direct.grip is not None else reference.grip)

        if not self.phase.armed:
            return self._idle
        if self.phase is Phase.SPIN_UP:
            return self._test.command(self._time)
        if direct and self.phase is Phase.TRACK:
            self._guard.start_from(self._state)
            self._following = reference
            return direct
        if self.phase is not Phase.TRACK:
            reference = Reference(self._path, self._time, "cog", compensate=False)
        if self.phase in (Phase.APPROACH, Phase.TRACK):
            reference = self._guarded(reference)
        self._following = reference
        return reference

    def decide(
        self, proposed: Command | str, integrates: bool, status: Status, last: Command
    ) -> Command:
        """What to send, given the law's command, or why it has none.

        A law that fails is bridged by the `last` command, and then by the plain law.
        """
        limits, command = self._limits, proposed if isinstance(proposed, Command) else None
        self._failures = self._failures * (1 - TICK) + (command is None)
        if self._failing.held(command is None, limits.held_command_s):
            self._plain_law.servo, integrates = last.servo, False
            command = self._plain_law.command(status, self._following)
        if isinstance(proposed, str) and not self.failsafe:
            self.events.append(proposed)
        if isinstance(proposed, str) and self._failures >= limits.solver_failures:
            self.abort("solver_failed", proposed)
        if command is None or not isfinite(sum(command.thrust) + sum(command.servo)):
            return last
        return self.mitigation.limited(self.mitigation.adjusted(command, integrates))

    def keeps_law(self, order: Reference | Command) -> bool:
        """Whether a user's law flies on. From a failsafe on, the NMPC does.

        The law may have left the robot beyond hard bounds, so with those the landing is degraded.
        """
        following = self.airborne and isinstance(order, Reference)
        estimate, ground = self._diagnosis.estimate, self._touchdown.ground
        if following and (cause := self._watch.cause(estimate, self._following, ground)):
            self.abort("lost_control", cause)
        if self.failsafe and self.phase.armed:
            self.mitigation.degraded_landing |= self._hard_bounds
            self.events.append(TAKE_OVER_EVENT)
        return self.failsafe is None

    def abort(self, name: str, cause: str) -> None:
        """End the flight under this name, unless an earlier fault has already named it."""
        if self.failsafe is not None:
            return
        self.failsafe = name
        self.events.append(f"{name}: {cause}")
        self._come_down()

    @property
    def setpoint(self) -> Pose | None:
        """Where its own manoeuvre wants the centre of gravity, if it is flying one."""
        own = self.phase in (Phase.TAKEOFF, Phase.APPROACH, Phase.LEVEL, Phase.LAND)
        return self._path.pose(self._time) if own else None

    @property
    def _time(self) -> float:
        return self._ticks * TICK

    @property
    def _here(self) -> Pose:
        return Pose(self._state.position, self._state.orientation)

    def _guarded(self, reference: Reference) -> Reference:
        before = self._guard.cause
        reference = self._guard.check(reference, self._state)
        if self._guard.cause and not before:
            self.events.append(f"{GUARD_EVENT}the reference was held back: {self._guard.cause}")
        return reference

    def _update_grip(self, asked: float | None) -> None:
        force = self._diagnosis.estimate.external[FORCE]
        if self.phase not in (Phase.LEVEL, Phase.LAND, Phase.DONE):
            self.jaws.follow(asked, force)
        elif self.jaws.grip and self.phase is Phase.LEVEL:
            lag = add(self._state.position, self._path.at(self._time).position, -1.0)
            if self.jaws.let_go(lag, force):
                self.events.append("the jaws were opened: what they held kept the robot back")

    def _enter(self, phase: Phase, path: Trajectory | None = None) -> None:
        if phase is not self.phase:
            self.events.append(phase.value)
        self.phase, self._ticks, self._awaited, self._path = phase, 0, Timer(), path or self._path

    def _stop(self) -> None:
        self.airborne = False
        self._enter(Phase.DONE)

    def _stop_early(self, name: str, cause: str) -> None:
        self._stop()
        self.events.append(f"rotors stopped: {cause}")
        self.abort(name, self.events[-1])

    def _preflight(self, reference: Reference) -> None:
        refusal = self._diagnosis.refusal()
        if reference.land:
            self._stop()
        elif self._awaited.held(refusal is None, self._limits.fit_s):
            ground = self._touchdown.ground = self._here.position[2]
            # The floor is at 0, unless the robot plainly stands lower.
            feet = ground - self._robot.landed_height
            self._guard.floor = feet if feet < -self._limits.lifted_height else 0.0
            self._enter(Phase.SPIN_UP)
        elif refusal and self._time > self._limits.preflight_deadline_s:
            self.abort(*refusal)

    def _spin_up(self, reference: Reference) -> None:
        diagnosis, limits, over = self._diagnosis, self._limits, self._time - spin_up.SECONDS
        self._test.watch(diagnosis.estimate.actuators, self._time)
        refusal = diagnosis.refusal(armed=True)
        tips = refusal and refusal[0] == "not_level"
        if reference.land:
            self._stop()
        elif refusal and (tips or over > limits.pose_gap_s):  # a shorter gap is waited out
            self.abort(*refusal)
        elif over >= 0 and not refusal:
            if (fault := self._test.fault(diagnosis.estimate.actuators)) and self._retested:
                self.abort(*fault)
            elif fault:  # it may have been a passing gap
                self._test, self._retested = SpinUp(self._robot), True
                self._enter(Phase.SPIN_UP)
            else:
                self._motion.note_rest()
                if diagnosis.estimate.health.on_odometry:  # it has drifted since the checks
                    self._touchdown.ground = self._here.position[2]
                self._enter(Phase.TAKEOFF, manoeuvres.take_off(self._robot, self._here))
                self._following = Reference(self._path, 0.0, "cog")

    def _fly(self, reference: Reference, calibrated: bool) -> None:
        state, limits = self._state, self._limits
        self._speed += (hypot(*state.velocity) - self._speed) * TICK / limits.settled_s
        self._rate += (hypot(*state.rate) - self._rate) * TICK / limits.settled_s
        self.airborne |= state.position[2] > self._touchdown.ground + limits.lifted_height
        if source := self._diagnosis.new_source:
            self.events.append(POSE_SOURCE_EVENT + source)
        if cause := self._false_poses():
            self._motion.give_up_poses()
            self.airborne = True
            self.abort("takeoff_failed", cause)
        elif cause := self._touchdown.reason_to_stop(self._following, self.phase is Phase.LEVEL):
            self._stop_early("lost_control", cause)
        elif self.failsafe is None and (fault := self._diagnosis.failsafe()):
            self.abort(*fault)
        elif self.phase in (Phase.LEVEL, Phase.LAND):
            self._go_on_down(reference.landing_place)
        elif reference.land:
            self._come_down()
        elif self.phase is Phase.TAKEOFF and tilt(state.orientation) > limits.takeoff_tilt:
            self.abort("takeoff_failed", "the robot tips as it lifts off; is it built as modelled?")
        elif self.phase is Phase.TRACK:
            wanted = self._following.trajectory.at(self._following.time).orientation
            far_off = hypot(*arc(state.orientation, wanted)) > limits.attitude_lost_turn
            if self._attitude_lost.held(far_off, limits.attitude_lost_s):
                self.abort("lost_control", "the attitude stays over 90° from the reference")
        elif (overtime := self._time - self._path.end_time) >= 0:
            self._arrive(reference, calibrated, overtime)

    def _false_poses(self) -> str | None:
        """Only a motion shows whether the poses are this robot's, so the take-off is the test."""
        health, limits = self._diagnosis.estimate.health, self._limits
        may_be_late = health.on_odometry or health.pose_rise > limits.pose_moved
        most = limits.late_climb if may_be_late else limits.unseen_climb
        if not self.airborne and health.imu_climb > most:
            unseen = f"the IMU feels a climb that {health.pose_source} does not see"
            return f"{unseen}; is it the right body?"
        if health.tilts_disagree and not self._diagnosis.pose_lost:
            return f"the robot veers off; do {health.pose_source}'s axes match its own?"
        return None

    def _arrive(self, reference: Reference, calibrated: bool, overtime: float) -> None:
        state, goal, limits = self._state, self._path.pose(self._time), self._limits
        if self.phase is Phase.TAKEOFF and self.airborne:
            self._enter(Phase.APPROACH, manoeuvres.travel(goal, self._guard.confined(reference)))
        elif self.phase is Phase.TAKEOFF:
            if overtime > limits.takeoff_deadline_s:
                self.abort("takeoff_failed", "the robot does not leave the ground")
        else:
            away = dist(state.position, goal.position)
            near = max(away, hypot(*arc(state.orientation, goal.orientation))) < limits.near_start
            still = self._speed < limits.still_speed and self._rate < limits.still_rate
            # An estimator that cannot calibrate delays the start, but does not prevent it.
            ready = calibrated or overtime > limits.calibration_deadline_s
            if self._awaited.held(near and still, limits.settled_s) and ready:
                self._enter(Phase.TRACK)
            elif overtime > limits.approach_deadline_s:
                self.abort("start_not_reached", f"not at rest at the start: {away:.2f} m away")

    def _come_down(self) -> None:
        if not self.airborne:
            self._stop()
        elif self.phase not in (Phase.LEVEL, Phase.LAND):
            self._level(self._here.position if self.phase is Phase.TAKEOFF else None)

    def _level(self, toward: Vec3 | None) -> None:
        limits = self._limits
        pose_lost, *rotors = self._planned_for = self._situation()
        rate = limits.urgent_rate if pose_lost or rotors[0] else limits.emergency_rate
        path = manoeuvres.level(
            self._robot,
            self._volume,
            self._here,
            list(self._diagnosis.estimate.actuators.servo),
            self._touchdown.ground,
            manoeuvres.Emergency(rate, self._servo_limit, toward, pose_lost, *rotors)
            if self.failsafe
            else None,
        )
        self._enter(Phase.LEVEL, path)

    def _situation(self) -> tuple[bool, list[int], list[int]]:
        """Lost poses, impaired rotors and useless ones. What was once planned for stays so."""
        pose_lost, *before = self._planned_for
        pairs = zip(before, self.mitigation.failed(), strict=True)
        impaired, useless = (sorted({*old, *new}) for old, new in pairs)
        if self._robot.rotors - len(impaired) < 3:
            impaired, useless = before
        return pose_lost or self._diagnosis.pose_lost, impaired, useless

    def _may_go_aside(self, start: Pose, place: Vec3) -> bool:
        """Only a robot that has its poses and all its rotors has the time."""
        pose_lost, impaired, _ = self._situation()
        inside = self._volume.distance(place) < -self._limits.volume_inset
        near = dist(start.position, place) < self._limits.farthest_aside  # which a NaN is not
        return near and inside and not (pose_lost or impaired)

    def _go_on_down(self, place: Vec3 | None) -> None:
        limits, ground, height = self._limits, self._touchdown.ground, self._here.position[2]
        overdue = self._coming_down.held(True, limits.level_deadline_s)
        in_time = not overdue and (self.phase is Phase.LEVEL or height > ground + limits.clearance)
        wanted = self._path.at(self._time).orientation
        off_path = hypot(*arc(self._here.orientation, wanted)) > limits.replan_turn
        if self.failsafe and in_time and (off_path or self._situation() != self._planned_for):
            # It goes on backing off: the tool may still be at the work.
            goal = self._path.pose(self._path.end_time) if self.phase is Phase.LEVEL else self._here
            self._level(goal.position)
        elif self.phase is Phase.LEVEL:
            if overdue or self._time >= self._path.end_time:
                start = self._path.pose(self._path.end_time)
                if place and not overdue and self._may_go_aside(start, place):
                    self.events.append("it goes aside, as the way down is blocked")
                    self._enter(
                        Phase.LEVEL, manoeuvres.travel(start, Pose(place, start.orientation))
                    )
                    return
                self._touchdown.begin_descent(start.position[2])
                path = manoeuvres.descend(start, ground, self._diagnosis.pose_lost)
                self._enter(Phase.LAND, path)
        elif self._touchdown.landed(self._path.at(self._time).position[2]):
            self._stop()
        elif self._time > self._path.end_time + limits.land_deadline_s:
            self._stop_early("landing_failed", "the descent does not end")
