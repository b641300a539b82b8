"""A user's costs, constraints and residual of the dynamics, ready for the code generator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Values = Mapping[str, tuple[float, ...]]


class TermSizes(NamedTuple):
    costs: int = 0
    soft: int = 0
    hard: int = 0
    parameters: int = 0


@dataclass(frozen=True)
class Terms:
    """`function` is a serialised CasADi function.

    It takes the body's state, the servo angles, the thrusts, the seconds ahead, the parameters and
    the three gates of `nmpc/layout.py`. It gives the costs, whose squares are summed; the soft and
    the hard constraints, which are to be at least 0; and the residual, a world force and a body
    torque.
    """

    function: str
    sizes: TermSizes
    defaults: Values  # of the parameters, in their order
    soft_weights: tuple[float, ...]
    hard_tolerances: tuple[float, ...]
    hard_places: tuple[str, ...]  # where each row was written
    # Of the body's state, the servo angles, the thrusts and the parameters. None if there is none.
    residual: Callable[..., Sequence[float]] | None = field(default=None, compare=False)

    def misfit(self, values: Values | None) -> str | None:
        """Why these are not values of the parameters, if they are not."""
        for name, value in (values or {}).items():
            if name not in self.defaults:
                return f"no parameter {name!r}; there are: {', '.join(self.defaults) or 'none'}"
            if len(value) != (size := len(self.defaults[name])):
                return f"the parameter {name!r} has {size} numbers, not {len(value)}"
        return None

    def save_state(self) -> object:
        """Nothing in it changes."""

    def load_state(self, saved: object) -> None:
        pass
