"""How the board behaves with a faulty wire to its servos or ESCs, as read from its firmware.

The simulators and the emulator both use it, so a fault is the same with and without a serial line.

Where the lab's firmware does it:

- `servo_frozen`: dynamixel_serial.cpp:225 and servo.cpp:54 send the old angle with a new stamp.
- `servo_limp`: servo.cpp:172 switches the torque on only if the board's own flag says off.
  `servo/torque_enable` always reaches the servo (servo.cpp:189).
- `esc_silent`, `esc_shifted`: esc_telem.cpp:21 and dshot.cpp:46 take ten bytes for each ESC in
  turn, and never empty the buffer.
- `esc_garbage`: esc_telem.cpp:36 accepts any frame that passes the CRC-8, and
  attitude_control.cpp:248 uses its voltage. That is read from the temperature at a backlog of 1
  byte, the CRC at 2, the speed at 3 and 4, the charge at 5 and 6, and the current at 7. At 8 and 9
  no frame passes at the assumed temperature.

The lab's reader, compiled for a PC, gives the same readings from the same frames.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random

from hw_interface.esc import FRAME_BYTES, EscReading, Escs, decode

_FILTER = 0.01  # of the voltage, in each round
_ROUNDS_PER_SCALING = 42  # the board looks at the voltage anew after half a second


@dataclass(frozen=True)
class Wiring:
    """Servos count from 0."""

    frozen_servos: frozenset[int] = frozenset()  # they obey, but cannot be read
    restarting_servos: frozenset[int] = frozenset()  # their torque is off, whatever they are told
    escs_silent: bool = False
    esc_backlog: int = 0  # bytes by which the board reads behind the ESCs

    @property
    def escs_healthy(self) -> bool:
        return not (self.escs_silent or self.esc_backlog)

    def servo_angles(self, angles: Sequence[float], before: Sequence[float]) -> tuple[float, ...]:
        """A read that fails leaves the angle as it was, and sets no error."""
        return tuple(before[i] if i in self.frozen_servos else a for i, a in enumerate(angles))


SOUND = Wiring()


class EscReader:
    """The board reports `volts` for the battery, and turns thrust into duty by `scaling_volts`.

    A rotor then makes (true voltage / scaling_volts)^1.5 of its commanded thrust.

    The board takes ten bytes for each ESC in turn, and never empties its buffer. So bytes that
    once come too late stay as a backlog: ten of them give each rotor the frame of the one before
    it, and fewer give it parts of two frames, which pass the CRC about once in 256 times.
    Whether they do depends only on the frames' first (10 - backlog) bytes.
    """

    def __init__(self, rpm: Sequence[float], volts: float, seed: int) -> None:
        self.readings = [EscReading(speed, volts) for speed in rpm]
        self.volts = self.scaling_volts = volts
        random = Random(seed)
        self._escs = Escs(len(rpm), random)
        self._rounds = random.randrange(_ROUNDS_PER_SCALING)  # a fault may start at any time
        self._unread = b""

    def reseed(self, seed: int) -> None:
        self._escs.reseed(seed)

    def poll(self, rpm: Sequence[float], volts: float, wiring: Wiring) -> None:
        """One round. A silent wire leaves every reading as it was, and sets no error."""
        if not wiring.escs_silent:
            # The plants' voltage has no noise, which only matters where it decides the CRC.
            misaligned = wiring.esc_backlog % FRAME_BYTES > 0
            replies = zip(self._escs.replies(rpm, volts, misaligned), self.readings, strict=True)
            self.readings = [self._read(reply, old, wiring.esc_backlog) for reply, old in replies]
        mean = sum(reading.volts for reading in self.readings) / len(self.readings)
        if mean > 0:
            self.volts += _FILTER * (mean - self.volts)
        self._rounds += 1
        if self._rounds % _ROUNDS_PER_SCALING == 0:
            self.scaling_volts = self.volts

    def _read(self, reply: bytes, before: EscReading, backlog: int) -> EscReading:
        sent = self._unread + reply
        arrived = max(len(sent) - backlog, 0)
        taken, self._unread = sent[:arrived], sent[arrived:]
        if not taken:
            return before
        # The board takes 255 for a byte that has not come. A backlog that ends is dropped, as at
        # its restart.
        frame = taken[-FRAME_BYTES:].ljust(FRAME_BYTES, b"\xff")
        return decode(frame) or replace(before, corrupt=True)
