"""How long a condition has held."""

from controller.types.signals import TICK


class Timer:
    __slots__ = ("_ticks",)

    def __init__(self) -> None:
        self._ticks = 0

    @property
    def seconds(self) -> float:
        return (self._ticks + 0.5) * TICK if self._ticks else 0.0  # clear of rounding

    def held(self, condition: object, seconds: float) -> bool:
        """Call it once a tick. It starts again whenever the condition fails."""
        self._ticks = self._ticks + 1 if condition else 0
        return self._ticks > 0 and self.seconds > seconds

    def mostly_held(self, condition: object, seconds: float) -> bool:
        """As `held`, but it only counts down while the condition fails."""
        self._ticks += 1 if condition else -(self._ticks > 0)
        return self._ticks > 0 and self.seconds > seconds
