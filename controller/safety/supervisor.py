"""Takes the robot through the phases of a flight, and brings it down when something is wrong."""

from math import dist, hypot, pi, sin

from controller.estimation.estimator import Estimator
from controller.safety import manoeuvres
from controller.safety.health import Health
from controller.types.reference import Reference, Trajectory
from controller.types.robot import Robot, Volume
from controller.types.rotation import add, arc, rotate, tilt
from controller.types.signals import TICK, Command, Phase, Pose

_FIT_FOR = 1.0  # s that every pre-arm check must hold
_PREFLIGHT_LIMIT = 5.0
_SPIN_UP = 1.5
_TEST_THRUST = 0.45  # of hover
_TEST_SWING = 0.3  # rad
_TEST_HZ = 2.0
_TEST_STEP = 0.15  # rad, on top: one sine alone cannot tell a lag from a delay
_TEST_DELAY = 0.07  # s that a usual servo is behind
_TEST_DIP, _TEST_DIPS = 0.55, ((0.5, 0.7), (0.9, 1.1))  # of the thrust, between these times
_LIFTED = 0.03  # m
_UNSEEN_CLIMB = 0.6  # m/s
_PROBATION = 2.5  # s from the start of the take-off
_LOW = 0.9  # m
_VEERING = 0.8  # m/s
_TIPPED = 0.9  # rad: `paper` recovers from less, even on a badly balanced robot
_SETTLED_FOR = 0.5
_SETTLE_LIMIT = 15.0
_CALIBRATION_LIMIT = 6.0
_NEAR = 0.4  # m, and rad
_STILL, _STILL_RATE = 0.12, 0.3  # m/s, rad/s
_ASTRAY_FOR = 3.0  # s at over 90° from the reference's attitude
_PRESSED = 0.1  # m that the descent has gone on without the robot
_PERCHED = 0.6  # m, likewise, for a robot that stands on something above the ground
_BURIED = 1.5  # m under the ground: the descent ends whatever the estimates say
_BORNE = 5.0  # N that the ground takes off a robot which cannot see its height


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
        self._ground = 0.0  # the height of the centre of gravity on arming
        self._swing = [0.0] * robot.rotors
        self._offset = self._lift = 0.0  # height error and upward force as the descent begins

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
            return Command()
        if self.phase is Phase.SPIN_UP:
            return self._test_command()
        if self.phase is Phase.TRACK:
            return reference
        return Reference(self._path, self._time, "cog", compensate=False)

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
            servo, hurry = self._estimator.servo.tolist(), self.failsafe is not None
            path = manoeuvres.level(
                self._robot, self._volume, self._here, servo, self._ground, hurry
            )
            self._enter(Phase.LEVEL, path)

    def _preflight(self, reference: Reference) -> None:
        refusal = self._health.refusal()
        if reference.land:
            self._come_down()
        elif self._held(refusal is None, _FIT_FOR):
            self._ground = self._here.position[2]
            self._enter(Phase.SPIN_UP)
        elif refusal and self._time > _PREFLIGHT_LIMIT:
            self.abort(*refusal)

    def _test_command(self, ago: float = 0.0) -> Command:
        """Too little thrust to move the robot, and a swing of the servos whose forces cancel.

        The steps of thrust and the swing also show the estimator how fast the actuators are.
        """
        time, robot = max(self._time - ago, 0.0), self._robot
        share = min(time / 0.3, 1) * (_TEST_DIP if any(a < time < b for a, b in _TEST_DIPS) else 1)
        thrust = _TEST_THRUST * robot.mass * robot.gravity / 4 * share
        swing = _TEST_SWING * sin(2 * pi * _TEST_HZ * min(time, 1.0))
        swing += _TEST_STEP * (0.25 < time < 0.75)
        return Command((thrust,) * 4, (swing, -swing, swing, -swing))

    def _spin_up(self, reference: Reference) -> None:
        servo = self._estimator.servo_reading.tolist()
        # A servo that follows gives a positive sum against its command, whatever its offset.
        asked = self._test_command(_TEST_DELAY).servo
        self._swing = [total + a * b for total, a, b in zip(self._swing, servo, asked, strict=True)]
        if reference.land:
            self._come_down()
        elif self._time >= _SPIN_UP:
            least = 0.08 * _TEST_SWING**2 / 2 / TICK
            for index, (angle, swing) in enumerate(zip(servo, self._swing, strict=True)):
                if swing < least or abs(angle) > _TEST_SWING / 3:
                    self.abort("servo_stuck", f"servo {index + 1} did not follow the test swing")
            if fault := self._health.rotor_fault() or self._health.refusal(armed=True):
                self.abort(*fault)
            if self.failsafe is None:
                self._enter(Phase.TAKEOFF, manoeuvres.take_off(self._robot, self._here))

    def _fly(self, reference: Reference, calibrated: bool) -> None:
        state = self._estimator.state
        # Smoothed, since vibration and the hunting of sticking servos never let it be quite still.
        self._speed += (hypot(*state.velocity) - self._speed) * TICK / _SETTLED_FOR
        self._rate += (hypot(*state.rate) - self._rate) * TICK / _SETTLED_FOR
        self.airborne = self.airborne or state.position[2] > self._ground + _LIFTED
        if cause := self._runaway():
            self._stop()  # a fall from here costs less than a flight without control
            self.abort("takeoff_failed", cause)
        elif cause := self._health.hopeless(self._ground):
            self._stop()
            self.events.append(f"rotors stopped: {cause}")
            self.abort("lost_control", cause)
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
            self._land()
        elif (overtime := self._time - self._path.end_time) >= 0:
            self._arrive(reference, calibrated, overtime)

    def _runaway(self) -> str | None:
        """Signs, in the first seconds, that motion capture does not describe this robot."""
        self._flown += TICK
        state = self._estimator.state
        if self._flown > _PROBATION or state.position[2] > self._ground + _LOW:
            return None
        if not self.airborne and self._health.climb > _UNSEEN_CLIMB:
            return "the IMU feels a climb that motion capture does not see; is it the right body?"
        wanted = self._path.at(self._time)
        tipped = tilt(state.orientation) > tilt(wanted.orientation) + _TIPPED
        vx, vy, _ = add(state.velocity, wanted.velocity, -1.0)
        if tipped or hypot(vx, vy) > _VEERING:
            return "the robot veers off; do motion capture's axes match the robot's?"
        return None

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
        self._offset = max(self._here.position[2] - start.position[2], 0.0)
        self._lift = self._estimator.external[2]
        self._enter(Phase.LAND, manoeuvres.descend(start, self._ground))

    def _land(self) -> None:
        """It has landed when it no longer follows the descent, and the ground explains that."""
        state, wanted = self._estimator.state, self._path.at(self._time).position[2]
        left_behind = state.position[2] - wanted - self._offset
        if self._health.blind:
            down = self._estimator.external[2] - self._lift > _BORNE and left_behind > _PRESSED
        else:
            low = state.position[2] < self._ground + _PRESSED and left_behind > _PRESSED
            down = (low or left_behind > _PERCHED) and abs(state.velocity[2]) < _STILL
        if self._held(down, 0.1) or wanted < self._ground - _BURIED:
            self._stop()
