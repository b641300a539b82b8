"""When the rotors stop. A wrong stop is a fall, so none is decided on one sensor's word."""

from math import dist, hypot

from controller.estimation.estimator import Estimator
from controller.safety.checks.health import Health
from controller.types.reference import Knot, Reference
from controller.types.robot import Robot, Volume
from controller.types.rotation import add, arc, rotate, tilt
from controller.types.signals import TICK

_LOW = 0.9  # m over the ground, from which a fall costs less than a flight without control
_VEERING = 0.8  # m/s
_TIPPED = 0.9  # rad: `paper` recovers from less, even on a badly balanced robot
_ASTRAY, _TURNED_AWAY = 0.45, 0.6  # m and rad: more than any work with the tool explains
_ESCAPED = 1.0  # m
_PRESSED = 0.1  # m that the descent has gone on without the robot
_CUSHIONED = 0.35  # m, likewise, for one that may only be riding on its own downwash
_ON_FLOOR = 0.008  # m
_PERCHED = 0.6  # m, likewise, for a robot that stands on something above the ground
_BURIED = 1.5  # m, likewise, for one that has no sensor left to tell
_BORNE = 0.15  # of the weight, which something other than the rotors carries
_LONG_PRESSED = 0.3  # s for which twice that is borne
_STILL, _STILL_OVER = 0.12, 0.2  # m/s, and s


class CutOff:
    """Call one of the questions once a tick. `ground` is the centre of gravity's height on it."""

    def __init__(self, robot: Robot, volume: Volume, estimator: Estimator, health: Health) -> None:
        self._robot, self._volume, self._estimator, self._health = robot, volume, estimator, health
        self._weight = robot.mass * robot.gravity
        self.ground = 0.0
        self._veered = self._doomed = self._down = self._pressed = 0.0  # s that each has held
        self._offset = self._lift = 0.0  # height error and upward force as the descent begins
        self._height = 0.0  # smoothed

    def veers(self, wanted: Knot) -> bool:
        """Just after lift-off, as it does if motion capture's axes are not the robot's."""
        state = self._estimator.state
        vx, vy, _ = add(state.velocity, wanted.velocity, -1.0)
        tipped = tilt(state.orientation) > tilt(wanted.orientation) + _TIPPED
        off = state.position[2] < self.ground + _LOW and (tipped or hypot(vx, vy) > _VEERING)
        self._veered = self._veered + TICK if off and self._health.sensors_agree else 0.0
        return self._veered >= 0.05

    def hopeless(self, following: Reference) -> str | None:
        """Why the rotors must stop although the robot has not landed."""
        state, cause, patience = self._estimator.state, None, 0.0
        if self._health.sensors_agree:
            low = state.position[2] < self.ground - self._robot.landed_height + self._robot.reach
            if low and tilt(state.orientation) > 1.0 and self._borne() and self._astray(following):
                cause, patience = "the robot lies on the floor", 0.2
            elif self._volume.distance(state.position) > _ESCAPED:
                cause, patience = f"the robot is over {_ESCAPED} m outside the flight volume", 0.1
            elif self._health.wild:
                cause, patience = "the robot does not slow down", 1.0
        # Not a reset: a robot that thrashes on the floor touches it on and off.
        self._doomed = self._doomed + TICK if cause else max(self._doomed - TICK, 0.0)
        return cause if self._doomed >= patience else None

    def begin_descent(self, height: float) -> None:
        self._offset = max(self._estimator.state.position[2] - height, 0.0)
        self._height = self._estimator.state.position[2]
        # A robot that was touching something then would otherwise feel that force's end as ground.
        self._lift = min(max(self._estimator.external[2], 0.0), _BORNE * self._weight)

    def landed(self, height: float) -> bool:
        """It no longer follows the descent to `height`, and the ground explains that."""
        state, health = self._estimator.state, self._health
        left_behind = state.position[2] - height - self._offset
        climb = (state.position[2] - self._height) / _STILL_OVER
        self._height += climb * TICK
        if health.blind and health.numb:
            down = left_behind > _BURIED
        elif health.blind:  # no height tells the floor from the cushion of air above it
            # The height may drift as fast as the descent goes on.
            self._pressed = self._pressed + TICK if self._borne(2) else 0.0
            down = self._pressed > _LONG_PRESSED or (left_behind > _PERCHED and self._borne())
        else:
            above = state.position[2] - self.ground
            needed = _PRESSED if above < _ON_FLOOR else _CUSHIONED if above < _PRESSED else _PERCHED
            # Without an IMU the velocity follows the model, which knows no floor.
            still = abs(climb if health.numb else state.velocity[2]) < _STILL
            down = left_behind > needed and still and self._borne()
        self._down = self._down + TICK if down else 0.0
        return self._down >= 0.1

    def _borne(self, times: float = 1) -> bool:
        """By the IMU; without one, by how little the rotors lift."""
        estimator, least = self._estimator, times * _BORNE * self._weight
        if self._health.numb:
            return estimator.lift < self._weight - least
        return estimator.external[2] - self._lift > least

    def _astray(self, following: Reference) -> bool:
        """A tool that presses on the floor where it was sent is at work."""
        state, wanted = self._estimator.state, following.trajectory.at(following.time)
        here = state.position
        if following.frame == "tool":
            here = add(here, rotate(state.orientation, self._robot.tool_position))
        turn = hypot(*arc(state.orientation, wanted.orientation))
        return turn > _TURNED_AWAY or dist(here, wanted.position) > _ASTRAY
