"""Tells the operator of a battery that is running down, long before it stops a flight."""

from math import inf

_AGAIN_AFTER_VOLTS = 0.4


class BatteryWarning:
    def __init__(self, below_volts: float) -> None:
        self._below = below_volts
        self._said = {False: inf, True: inf}  # the voltage last warned of, by whether armed

    def is_low(self, volts: float) -> bool:
        return 0 < volts < self._below

    def news(self, volts: float, armed: bool) -> str | None:
        """Before arming and in flight, once each, and again with each further drop."""
        if not (self.is_low(volts) and volts < self._said[armed] - _AGAIN_AFTER_VOLTS):
            return None
        self._said[armed] = volts
        advice = "land soon" if armed else "fit a charged one, or keep the flight short"
        return f"battery: {volts:.1f} V, under {self._below:g} V; {advice}"
