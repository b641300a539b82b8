"""The ESCs' side of the telemetry wire: KISS frames of ten bytes, the last a CRC-8."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

FRAME_BYTES = 10
ESC_ROUND = 0.012  # s in which the board asks every ESC once
RPM_STEP = 100 / 7  # an ESC counts in 100 electrical rpm, and a motor has 7 pairs of poles
_FIELDS = struct.Struct(">b4H")  # °C, 0.01 V, 0.01 A, mAh used, steps of speed

# Our assumptions. They decide which misaligned frames pass the CRC, and what those then read.
_CELSIUS = 35
_HOVER_AMPS, _HOVER_RPM = 5.0, 7800  # the current grows with the cube of the speed
_NOISE_AMPS, _NOISE_VOLTS = 0.05, 0.03
_USED_MAH = (20, 500)  # by one ESC, at the first frame


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value <<= 1
        if value & 0x100:
            value ^= 0x107
    return value


_CRC_TABLE = bytes(map(_crc_of_byte, range(256)))


def crc8(data: bytes) -> int:
    """The remainder by x⁸ + x² + x + 1. It is 0 for a whole frame that passes."""
    crc = 0
    for byte in data:
        crc = _CRC_TABLE[crc ^ byte]
    return crc


def encode(rpm: float, volts: float, amps: float, used_mah: float) -> bytes:
    counts = (100 * volts, 100 * amps, used_mah, rpm / RPM_STEP)
    body = _FIELDS.pack(_CELSIUS, *(min(max(round(count), 0), 0xFFFF) for count in counts))
    return body + bytes([crc8(body)])


@dataclass(frozen=True)
class EscReading:
    rpm: float
    volts: float
    celsius: int = _CELSIUS
    corrupt: bool = False  # the last frame failed its check, so the figures are older


def decode(frame: bytes) -> EscReading | None:
    """None if it fails the CRC."""
    if crc8(frame):
        return None
    celsius, centivolts, _, _, steps = _FIELDS.unpack_from(frame)
    return EscReading(steps * RPM_STEP, centivolts / 100, celsius)


class Escs:
    def __init__(self, count: int, random: Random) -> None:
        self._random = random
        self._used_mah = [random.uniform(*_USED_MAH) for _ in range(count)]

    def reseed(self, seed: int) -> None:
        self._random = Random(seed)

    def replies(self, rpm: Sequence[float], volts: float, noisy_volts: bool) -> list[bytes]:
        """Each ESC's frame in one round."""
        frames = []
        for number, speed in enumerate(rpm):
            amps = _HOVER_AMPS * (speed / _HOVER_RPM) ** 3
            self._used_mah[number] += amps * ESC_ROUND / 3.6
            amps = self._random.gauss(amps, _NOISE_AMPS)
            read = self._random.gauss(volts, _NOISE_VOLTS) if noisy_volts else volts
            frames.append(encode(speed, read, amps, self._used_mah[number]))
        return frames
