"""What the board makes of a faulty wire to its servos or ESCs, as read from its firmware.

The simulators and the emulator both use it, so a fault is the same with and without a serial line.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Literal

ESC_ROUND = 0.012  # s in which the board asks every ESC once
RPM_STEP = 100 / 7  # an ESC counts in 100 electrical rpm, and a motor has 7 pairs of poles
_FILTER = 0.01  # of the voltage, in each round
_ROUNDS_PER_SCALING = 42  # the board looks at the voltage anew after half a second
_CELSIUS = 35


@dataclass(frozen=True)
class Wiring:
    frozen_servos: frozenset[int] = frozenset()  # from 0: they obey, but cannot be read
    escs: Literal["sound", "silent", "garbage"] = "sound"

    def servo_angles(self, angles: Sequence[float], before: Sequence[float]) -> tuple[float, ...]:
        """A read that fails leaves the angle as it was, and sets no error."""
        return tuple(before[i] if i in self.frozen_servos else a for i, a in enumerate(angles))


SOUND = Wiring()


@dataclass(frozen=True)
class EscReading:
    rpm: float
    volts: float
    celsius: int = _CELSIUS
    corrupt: bool = False  # the last frame failed its check, so the figures are older


class EscReader:
    """The board reports `volts` for the battery, and turns thrust into duty by `scaling_volts`.

    A rotor then makes (true voltage / scaling_volts)^1.5 of its commanded thrust.
    """

    def __init__(self, rpm: Sequence[float], volts: float, seed: int) -> None:
        self.readings = [EscReading(speed, volts) for speed in rpm]
        self.volts = self.scaling_volts = volts
        self._chance = Random(seed)
        self._rounds = 0

    def poll(self, rpm: Sequence[float], volts: float, wiring: Wiring) -> None:
        """One round. A silent wire leaves every reading as it was, and sets no error."""
        if wiring.escs == "sound":
            self.readings = [EscReading(speed, volts) for speed in rpm]
        elif wiring.escs == "garbage":
            self.readings = [
                self._one_byte_late(EscReading(speed, volts), before)
                for speed, before in zip(rpm, self.readings, strict=True)
            ]
        mean = sum(reading.volts for reading in self.readings) / len(self.readings)
        if mean > 0:
            self.volts += _FILTER * (mean - self.volts)
        self._rounds += 1
        if self._rounds % _ROUNDS_PER_SCALING == 0:
            self.scaling_volts = self.volts

    def _one_byte_late(self, sent: EscReading, before: EscReading) -> EscReading:
        """After a stray byte, each field starts with the last byte of the field before it.

        One such frame in 256 passes the CRC-8. Its voltage starts with the temperature, so 35 °C
        reads as about 90 V; its speed starts with the low byte of the charge used, taken as random.
        """
        passes, checksum, charge = self._chance.randbytes(3)
        if passes:
            return replace(before, corrupt=True)
        centivolts = 256 * sent.celsius + round(sent.volts * 100) // 256
        steps = 256 * charge + round(max(sent.rpm, 0.0) / RPM_STEP) // 256
        return EscReading(steps * RPM_STEP, centivolts / 100, checksum - 128)
