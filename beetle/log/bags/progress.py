"""How far the lab's flight has come: its phase, and its ending."""

from controller.types.robot import Robot
from controller.types.signals import Phase, Quad

# The values of the lab's `flight_state`.
_OFF, _STARTING, _ARMED, _TAKEOFF, _LAND, _HOVER, _STOPPING = range(7)
_FAILSAFES = {0x10: "battery_low", 0x11: "forced_landing"}
_CLEAR = 0.1  # m above where it stood


class Progress:
    """By the lab's own word where the bag has it, and else by thrust and height."""

    def __init__(self, robot: Robot) -> None:
        self.phase = Phase.PREFLIGHT
        self.failsafe: str | None = None
        self._first_failsafe: str | None = None
        self._weight = robot.mass * robot.gravity
        self._ground = robot.landed_height
        self._aloft = self._flown = False

    @staticmethod
    def disarmed(state: float | None) -> bool:
        return state in (_OFF, _STARTING, _STOPPING)

    def update(self, state: float | None, thrust: Quad, height: float, waiting: bool) -> None:
        """`waiting`: it hovers between the trajectories that it is sent."""
        if not self._aloft and sum(thrust) < self._weight / 2:
            self._ground = height
        self._aloft = any(thrust) and height > self._ground + _CLEAR
        self._flown |= self._aloft
        self.failsafe = _FAILSAFES.get(int(state or 0))
        if not any(thrust) and state != _ARMED:
            self.phase = Phase.DONE if self._flown else Phase.PREFLIGHT
        elif self.failsafe or state == _LAND:
            self.phase = Phase.LAND
            self._first_failsafe = self._first_failsafe or self.failsafe
        elif state == _HOVER or (state is None and self._aloft):
            self.phase, self._flown = Phase.APPROACH if waiting else Phase.TRACK, True
        elif state is None and self.phase in (Phase.APPROACH, Phase.TRACK, Phase.LAND):
            self.phase = Phase.LAND
        else:
            self.phase = Phase.SPIN_UP if state == _ARMED else Phase.TAKEOFF

    def ending(self) -> tuple[str, list[str]]:
        """With its notes."""
        if not self._flown:
            return "never_airborne", ["never_airborne: the robot did not leave the ground"]
        if self._first_failsafe:
            return self._first_failsafe, []
        if self._aloft:
            return "cut_short", ["cut_short: the bag stops before the flight did"]
        return "completed", []
