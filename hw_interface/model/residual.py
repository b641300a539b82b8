"""The weights of a plant's residual wrench, which holds what its other keys have no form for.

The equations are in `hw_interface/sim/effects/residual.py`.
"""

from dataclasses import dataclass

Rows = tuple[tuple[float, ...], ...]

HARMONICS = 6
SERVOS = 3  # a rotor's own, and those of the arms before and after it
ROTOR_SHAPE = (3, SERVOS * 2 * HARMONICS + 1)
BODY_SHAPE = (6, 6)
_LIMIT = 10.0


@dataclass(frozen=True)
class Residual:
    rotors: tuple[Rows, ...]
    body: Rows

    def __post_init__(self) -> None:
        tables = [("each of rotors", table, ROTOR_SHAPE) for table in self.rotors]
        for name, table, (rows, columns) in (*tables, ("body", self.body, BODY_SHAPE)):
            if len(table) != rows or any(len(row) != columns for row in table):
                raise ValueError(f"{name} needs {rows} rows of {columns} numbers")
            if not all(abs(weight) <= _LIMIT for row in table for weight in row):
                raise ValueError(f"the numbers of {name} must lie between {-_LIMIT} and {_LIMIT}")
