"""Takes the robot through the phases of a flight, and brings it down when something is wrong."""

from math import dist, hypot, pi

from controller.estimation.estimator import Estimator
from controller.safety import manoeuvres, spin_up
from controller.safety.checks.health import Health
from controller.safety.cut_off import CutOff
from controller.safety.spin_up import SpinUp
from controller.types.reference import Reference, Trajectory
from controller.types.robot import Robot, Volume
from controller.types.rotation import add, arc, rotate
from controller.types.signals import TICK, Command, Phase, Pose

_FIT_FOR = 1.0  # s that every pre-arm check must hold
_PREFLIGHT_LIMIT = 5.0
_LIFTED = 0.03  # m
_UNSEEN_CLIMB, _LATE_CLIMB = 0.5, 0.8  # m/s; the second once the poses stir, as they may be late
_STIRRED = 0.003  # m
_PROBATION = 2.5  # s from the start of the take-off
_SETTLED_FOR = 0.5
_SETTLE_LIMIT = 15.0
_CALIBRATION_LIMIT = 6.0
_NEAR = 0.4  # m, and rad
_STILL, _STILL_RATE = 0.12, 0.3  # m/s, rad/s
_ASTRAY_FOR = 3.0  # s at over 90° from the reference's attitude
_VEERS = "the robot veers off; do motion capture's axes match its own?"


class Supervisor:
    def __init__(self, robot: Robot, volume: Volume, estimator: Estimator, health: Health) -> None:
        self._robot, self._volume, self._estimator, self._health = robot, volume, estimator, health
        self.phase = Phase.PREFLIGHT
        self.failsafe: str | None = None
        self.airborne = False
        self.events: list[str] = []
        self._ticks = 0  # in this phase
        self._flown = self._speed = self._rate = 0.0
        self._streak = 0.0  # s that this phase's awaited condition has held
        self._path = Trajectory.hold(Pose((0.0, 0.0, 0.0)))
        self._cut_off, self._test = CutOff(robot, volume, estimator, health), SpinUp(robot)
        self._idle = Command((0.0,) * robot.rotors, (0.0,) * robot.rotors)
        self._dead: list[int] = []  # the rotors that the way down does without

    def update(self, reference: Reference, calibrated: bool) -> Reference | Command:
        """What the control law is to follow or, on the ground, the command itself."""
        self._ticks += 1
        if self.phase is Phase.PREFLIGHT:
            self._preflight(reference)
        elif self.phase is Phase.SPIN_UP:
            self._spin_up(reference)
        elif self.phase is not Phase.DONE:
            self._fly(reference, calibrated)

        if not self.phase.armed:
            return self._idle
        if self.phase is Phase.SPIN_UP:
            return self._test.command(self._time)
        return self._following(reference)

    def abort(self, name: str, cause: str) -> None:
        """End the flight under this name, unless an earlier fault has already named it."""
        if self.failsafe is not None:
            return
        self.failsafe = name
        self.events.append(f"{name}: {cause}")
        self._come_down()

    @property
    def _time(self) -> float:
        return self._ticks * TICK

    @property
    def _here(self) -> Pose:
        return Pose(self._estimator.state.position, self._estimator.state.orientation)

    def _following(self, reference: Reference) -> Reference:
        if self.phase is Phase.TRACK:
            return reference
        return Reference(self._path, self._time, "cog", compensate=False)

    def _enter(self, phase: Phase, path: Trajectory | None = None) -> None:
        self.phase, self._ticks, self._streak, self._path = phase, 0, 0.0, path or self._path
        self.events.append(phase.value)

    def _held(self, condition: bool, seconds: float) -> bool:
        self._streak = self._streak + TICK if condition else 0.0
        return self._streak >= seconds

    def _stop(self) -> None:
        self.airborne = False
        if self.phase is not Phase.DONE:
            self._enter(Phase.DONE)

    def _come_down(self) -> None:
        if not self.airborne:
            self._stop()
        elif self.phase is Phase.TAKEOFF:
            self._descend(self._here)
        elif self.phase in (Phase.APPROACH, Phase.TRACK):
            servo, hurry = self._estimator.actuators.servo.tolist(), self.failsafe is not None
            path = manoeuvres.level(
                self._robot, self._volume, self._here, servo, self._cut_off.ground, hurry
            )
            self._enter(Phase.LEVEL, path)

    def _preflight(self, reference: Reference) -> None:
        refusal = self._health.refusal()
        if reference.land:
            self._come_down()
        elif self._held(refusal is None, _FIT_FOR):
            self._cut_off.ground = self._here.position[2]
            self._enter(Phase.SPIN_UP)
        elif refusal and self._time > _PREFLIGHT_LIMIT:
            self.abort(*refusal)

    def _spin_up(self, reference: Reference) -> None:
        health, angles = self._health, self._estimator.actuators.servo_reading.tolist()
        self._test.watch(self._time, angles)
        if reference.land:
            self._come_down()
        elif self._time >= spin_up.SECONDS:
            if (
                fault := self._test.fault(angles)
                or health.rotors.fault()
                or health.refusal(armed=True)
            ):
                self.abort(*fault)
            else:
                self._estimator.motion.note_rest()
                self._enter(Phase.TAKEOFF, manoeuvres.take_off(self._robot, self._here))

    def _fly(self, reference: Reference, calibrated: bool) -> None:
        state = self._estimator.state
        # Smoothed, since vibration and the hunting of sticking servos never let it be quite still.
        self._speed += (hypot(*state.velocity) - self._speed) * TICK / _SETTLED_FOR
        self._rate += (hypot(*state.rate) - self._rate) * TICK / _SETTLED_FOR
        self.airborne = self.airborne or state.position[2] > self._cut_off.ground + _LIFTED
        self._flown += TICK
        following = self._following(reference)
        reckoning = self._estimator.motion.reckoning
        if not self.airborne and self._climbs_unseen():
            self._land_unseen(
                "the IMU feels a climb that motion capture does not see; is it the right body?"
            )
        elif reckoning.crossed and not self._health.blind:
            self._land_unseen(_VEERS)
        elif self._flown < _PROBATION and self._cut_off.veers(
            following.trajectory.at(following.time)
        ):
            self._stop()
            self.abort("takeoff_failed", _VEERS)
        elif cause := self._cut_off.hopeless(following):
            self._stop()
            self.events.append(f"rotors stopped: {cause}")
            self.abort("lost_control", cause)
        elif self._health.rotors.dead != self._dead:
            self._do_without(self._health.rotors.dead)
        elif self.failsafe is None and (fault := self._health.failsafe()):
            self.abort(*fault)
        elif reference.land and self.phase in (Phase.TAKEOFF, Phase.APPROACH, Phase.TRACK):
            self._come_down()
        elif self.phase is Phase.TRACK:
            if self._ticks % 10 == 0:
                turn = arc(state.orientation, reference.trajectory.at(reference.time).orientation)
                if self._held(hypot(*turn) > pi / 2, _ASTRAY_FOR / 10):
                    self.abort("lost_control", "the attitude stays over 90° from the reference")
        elif self.phase is Phase.LAND:
            if self._cut_off.landed(self._path.at(self._time).position[2]):
                self._stop()
        elif (overtime := self._time - self._path.end_time) >= 0:
            self._arrive(reference, calibrated, overtime)

    def _climbs_unseen(self) -> bool:
        motion = self._estimator.motion
        most = _LATE_CLIMB if motion.seen_rise > _STIRRED else _UNSEEN_CLIMB
        return motion.reckoning.climb > most

    def _land_unseen(self, cause: str) -> None:
        self._estimator.motion.give_up_poses()
        self.airborne = True
        self.abort("takeoff_failed", cause)

    def _do_without(self, dead: list[int]) -> None:
        self._dead = dead
        self.abort("rotor_stuck", f"rotor {dead[-1] + 1} has stopped")
        if path := manoeuvres.lean(self._robot, dead, self._here, self._estimator.actuators.servo):
            self._enter(Phase.LEVEL, path)

    def _arrive(self, reference: Reference, calibrated: bool, overtime: float) -> None:
        state, goal = self._estimator.state, self._path.pose(self._time)
        if self.phase is Phase.LEVEL:
            self._descend(goal)
        elif self.phase is Phase.TAKEOFF and self.airborne:
            start = reference.trajectory.pose(reference.time)
            if reference.frame == "tool":
                arm = rotate(start.orientation, self._robot.tool_position)
                start = Pose(add(start.position, arm, -1.0), start.orientation)
            self._enter(Phase.APPROACH, manoeuvres.travel(goal, start))
        elif self.phase is Phase.TAKEOFF:
            if overtime > 1:
                self.abort("takeoff_failed", "the robot does not leave the ground")
        else:
            miss = (
                dist(state.position, goal.position),
                hypot(*arc(state.orientation, goal.orientation)),
            )
            still = self._speed < _STILL and self._rate < _STILL_RATE
            # An estimator that cannot calibrate delays the start, but does not prevent it.
            ready = calibrated or overtime > _CALIBRATION_LIMIT
            if self._held(max(miss) < _NEAR and still, _SETTLED_FOR) and ready:
                self._enter(Phase.TRACK)
            elif overtime > _SETTLE_LIMIT:
                self.abort("start_not_reached", f"not at rest at the start: {miss[0]:.2f} m away")

    def _descend(self, start: Pose) -> None:
        self._cut_off.begin_descent(start.position[2])
        self._enter(Phase.LAND, manoeuvres.descend(start, self._cut_off.ground))
