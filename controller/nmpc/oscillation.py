"""Notices that the loop has begun to oscillate, so that the control law can back off."""

from collections.abc import Sequence

from controller.types.signals import TICK

_SMOOTH, _TREND = 0.02, 0.15  # s: between them lie the frequencies at which a delay makes it ring
_LEAST_RATE, _LEAST_SPEED = 0.3, 0.12  # rad/s and m/s of amplitude
_LONGEST_SWING = 0.4  # s from one side to the other
_SWINGS = 5  # in a row; an impact or a step dies away in fewer
_RISE = 0.15  # for each further swing
_FORGET = 30.0  # s


class Oscillation:
    """`level` is from 0 to 1. It rises within a second of ringing, and falls slowly."""

    def __init__(self) -> None:
        self._axes = [_Axis(least) for least in (_LEAST_SPEED, _LEAST_RATE) for _ in range(3)]
        self.level = 0.0

    def update(self, velocity_and_rate: Sequence[float]) -> None:
        self.level *= 1 - TICK / _FORGET
        for axis, value in zip(self._axes, velocity_and_rate, strict=True):
            if axis.crossed(value):
                self.level = min(self.level + _RISE, 1.0)


class _Axis:
    __slots__ = ("_count", "_least", "_side", "_since", "_smooth", "_trend")

    def __init__(self, least: float) -> None:
        self._least, self._side = least, 0.0
        self._smooth = self._trend = self._since = 0.0
        self._count = 0

    def crossed(self, value: float) -> bool:
        """Whether it has just crossed to the other side, once too often."""
        self._smooth += (value - self._smooth) * (TICK / _SMOOTH)
        swing = self._smooth - self._trend
        self._trend += swing * (TICK / _TREND)
        self._since += TICK
        if -self._least < swing < self._least or swing * self._side > 0:
            return False
        self._count = self._count + 1 if self._since < _LONGEST_SWING else 1
        self._side, self._since = swing, 0.0
        return self._count >= _SWINGS
