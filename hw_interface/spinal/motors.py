"""The motor table that the host gives the board, and the board's use of it."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from hw_interface.spinal.protocol.messages import Reader

STOPPED = 0.5
POLYNOMIAL_MODE = 1
MAX_ROWS = 10  # the message must leave room in the board's 512-byte receive ring
_OVER_FULL = 1.02  # the highest row was measured under load, a little below a full battery


@dataclass(frozen=True)
class MotorRow:
    """At `volts`, the duty in percent is the polynomial, lowest power first, of thrust / 10 N."""

    volts: float
    max_thrust: float
    polynomial: tuple[float, float, float, float, float]

    def scaled(self, factor: float) -> "MotorRow":
        """Of a motor that makes `factor` times the thrust at every duty."""
        c0, c1, c2, c3, c4 = (c / factor**power for power, c in enumerate(self.polynomial))
        return MotorRow(self.volts, factor * self.max_thrust, (c0, c1, c2, c3, c4))

    def duty(self, thrust: float) -> float:
        c0, c1, c2, c3, c4 = self.polynomial
        x = max(0.0, thrust) / 10
        return (c0 + x * (c1 + x * (c2 + x * (c3 + x * c4)))) / 100


# The lab's bench measurements of this robot's motor and propeller.
LAB_ROWS = (
    MotorRow(25.09, 24.4020, (51.90014589, 32.37351102, -14.05324570, 2.97877161, 0.0)),
    MotorRow(24.14, 22.7408, (51.80790765, 35.30631205, -16.70081320, 3.79791642, 0.0)),
    MotorRow(23.23, 21.6353, (51.92626194, 36.88290715, -17.92885378, 4.22756569, 0.0)),
    MotorRow(22.33, 20.1849, (51.81942204, 39.77248596, -20.63203999, 5.16221759, 0.0)),
    MotorRow(21.40, 18.7075, (52.00842335, 42.80435622, -24.10320159, 6.54431964, 0.0)),
)


@dataclass(frozen=True)
class MotorTable:
    """The motor_info message."""

    min_duty: float = STOPPED
    max_duty: float = 0.9
    force_landing_thrust: float = 6.0
    rows: tuple[MotorRow, ...] = LAB_ROWS

    def check(self) -> None:
        """Raise ValueError for a table with which the motors could behave dangerously."""
        if not STOPPED <= self.min_duty <= 0.6 < self.max_duty <= 1:
            raise ValueError("min_duty must be from 0.5 to 0.6, and max_duty above 0.6, up to 1")
        if not 0 <= self.force_landing_thrust <= 7:
            raise ValueError("force_landing_thrust must be from 0 to 7 N, or the robot would climb")
        if not 1 <= len(self.rows) <= MAX_ROWS:
            raise ValueError(f"the motor table needs 1 to {MAX_ROWS} rows, not {len(self.rows)}")
        for row in self.rows:
            if not (6 <= row.volts <= 60 and 1 <= row.max_thrust <= 100):
                raise ValueError("a motor row needs 6 to 60 volts and a max_thrust of 1 to 100 N")
            duties = [row.duty(row.max_thrust * step / 50) for step in range(51)]
            rising = duties == sorted(set(duties))
            if not (rising and 0.4 <= duties[0] <= 0.6 and duties[-1] <= 1.1):
                raise ValueError(
                    f"the polynomial for {row.volts} V must rise from about 50 (percent) at no "
                    f"thrust to about 100 at most; it goes from {100 * duties[0]:.4g} to "
                    f"{100 * duties[-1]:.4g}{'' if rising else ', and falls on the way'}"
                )

    def pack(self) -> bytes:
        head = (self.min_duty, self.max_duty, 0.0, self.force_landing_thrust, POLYNOMIAL_MODE)
        rows = (struct.pack("<7f", r.volts, r.max_thrust, *r.polynomial) for r in self.rows)
        return struct.pack("<4fBI", *head, len(self.rows)) + b"".join(rows)

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        with Reader(payload) as r:
            min_duty, max_duty, min_thrust, force_landing_thrust, mode = r.take("4fB")
            rows = tuple(MotorRow(v[0], v[1], v[2:]) for v in r.records("7f"))
        if min_thrust or mode != POLYNOMIAL_MODE:
            raise ValueError("only min_thrust 0 with the polynomial conversion mode is supported")
        return cls(min_duty, max_duty, force_landing_thrust, rows)

    def _nearest(self, volts: float) -> tuple[MotorRow, float]:
        """The row nearest in voltage, and k = (V_row / V)^1.5: thrust f takes its duty for k·f."""
        row = min(self.rows, key=lambda row: abs(row.volts - volts))
        return row, (row.volts / volts) ** 1.5

    def duties(self, thrusts: Sequence[float], volts: float) -> list[float]:
        """As the board converts them: one thrust over the ceiling scales them all down."""
        row, k = self._nearest(volts)
        k = min(k, row.max_thrust / max(*thrusts, 1e-9))
        return [min(max(row.duty(k * thrust), self.min_duty), self.max_duty) for thrust in thrusts]

    def ceiling(self, volts: float) -> float:
        """The most that the board lets one rotor make."""
        return self.thrust(self.duties([1e3] * 4, volts)[0], volts)

    def most_compensation(self, board_volts: float) -> float:
        """A board that reads too high gives (true voltage / board_volts)^1.5 of a thrust.

        This is the largest factor by which a host may have to ask for more. Above a full battery's
        voltage the board is surely wrong, and the true one may be the table's lowest.
        """
        volts = [row.volts for row in self.rows]
        true = min(volts) if board_volts > _OVER_FULL * max(volts) else max(volts)
        return float(max(board_volts / true, 1.0) ** 1.5)

    def thrust(self, duty: float, volts: float) -> float:
        """What a motor that obeys this table makes of a duty: row.duty(k·f) = duty, by Newton."""
        row, k = self._nearest(volts)
        if duty <= row.duty(0.0):
            return 0.0
        thrust = row.max_thrust / 2
        for _ in range(6):
            here = row.duty(thrust)
            thrust = max(0.0, thrust + (duty - here) * 1e-4 / (row.duty(thrust + 1e-4) - here))
        return thrust / k
