"""What a file of terms is given: the states by name, and the calls that add a term."""

import traceback
from functools import cached_property
from itertools import pairwise
from math import inf, isfinite, isnan
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from beetle.inputs.terms.nearby import AHEAD_S, NEARBY, NOTHING, SOLIDS
from controller.native.algebra import matrix
from controller.types.layout import BODY, WRENCH
from controller.types.robot import Array, Robot
from controller.types.terms import Terms, TermSizes

MAX_ROWS = 100  # of costs, and of constraints
MAX_PARAMETERS = 1000
MAX_OPERATIONS = 50_000  # more would compile for minutes, and not fit into a tick
# Of a hard constraint's value, on the nodes that are too soon to be judged. With none, a plan puts
# off keeping a bound on a speed for ever. With all, the thrusts chatter.
_EARLY = 0.3


class Problem:
    """Its attributes are CasADi expressions for one node of the horizon. See docs/controller.md."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        body = self._body = ca.SX.sym("body", BODY.size)
        self.position, self.velocity = body[BODY.position], body[BODY.velocity]
        self.orientation, self.rate = body[BODY.attitude], body[BODY.rate]
        self.rotation = matrix(self.orientation)
        lever = ca.DM(robot.tool_position)
        self.tool_position = self.position + self.rotation @ lever
        self.tool_velocity = self.velocity + self.rotation @ ca.cross(self.rate, lever)
        self.servo, self.thrust = (ca.SX.sym(name, robot.rotors) for name in ("servo", "thrust"))
        self.ahead, *self._gates = map(ca.SX.sym, ("ahead", "tracking", "aloft", "reachable"))
        self._parameters: dict[str, ca.SX] = {}
        self._defaults: dict[str, tuple[float, ...]] = {}
        self._costs, self._soft, self._hard = (ca.SX(0, 1) for _ in range(3))
        self._weights: list[float] = []
        self._tolerances: list[float] = []
        self._places: list[str] = []
        self._residual = ca.SX.zeros(WRENCH.size)

    @cached_property
    def clearances(self) -> ca.SX:
        """The whole robot's distance from the world's nearest solids, to first order."""
        planes = self.parameter(NEARBY, [[NOTHING] * SOLIDS] * len(AHEAD_S))
        chosen, *later = ca.vertsplit(planes, len(NOTHING) * SOLIDS)
        for (before, time), others in zip(pairwise(AHEAD_S), later, strict=True):
            chosen = ca.if_else(self.ahead > (before + time) / 2, others, chosen)
        return ca.reshape(chosen, len(NOTHING), SOLIDS).T @ ca.vertcat(self.position, 1)

    def parameter(self, name: str, default: Any) -> ca.SX:
        """A matrix like `default`, or else a column, which a reference can set in any tick."""
        array = np.asarray(default, dtype=float)
        values = tuple(array.ravel().tolist())
        if not (isinstance(name, str) and name) or name in self._parameters:
            raise ValueError(f"a parameter needs a name of its own, not {name!r}")
        if not (values and all(map(isfinite, values))):
            raise ValueError(f"the default of {name!r} must be finite numbers")
        if sum(map(len, self._defaults.values())) + len(values) > MAX_PARAMETERS:
            raise ValueError(f"the parameters may have {MAX_PARAMETERS} numbers in all")
        self._defaults[name], self._parameters[name] = values, ca.SX.sym(name, len(values))
        rows = len(array) if array.ndim == 2 else array.size
        return ca.reshape(self._parameters[name], -1, rows).T

    def cost(self, error: Any, weight: Any = 1.0, *, always: bool = False) -> None:
        """Adds weight·|error|²/2 for each second of the horizon, as the tuning's weights do."""
        column = self._checked(error)
        rows = ca.DM(np.sqrt(_each_row("weight", weight, column))) * column
        self._costs = _joined(self._costs, ca.if_else(self._gate(always), rows, 0), "costs")

    def constraint(
        self,
        value: Any,
        min: Any = None,
        max: Any = None,
        *,
        weight: Any = None,
        tolerance: Any = 0.02,
        always: bool = False,
    ) -> None:
        """With a `weight` it is soft, and its violation is a cost. Without, it is hard: if no plan
        keeps it to within `tolerance`, the robot lands.
        """
        value, gate = self._checked(value), self._gate(always)
        margins, of_rows = self._margins(value, min, max)
        if weight is not None:
            self._soft = _joined(self._soft, ca.if_else(gate, margins, 1), "soft constraints")
            self._weights += _each_row("weight", weight, value)[of_rows].tolist()
        else:
            # A thrust that is bounded at the first nodes is made up for between them.
            early = 1 if ca.depends_on(margins, self.thrust) else _EARLY * margins
            rows = ca.if_else(gate, ca.if_else(self._gates[2], margins, early), 1)
            self._hard = _joined(self._hard, rows, "hard constraints")
            self._tolerances += _each_row("tolerance", tolerance, value)[of_rows].tolist()
            caller = traceback.extract_stack(limit=2)[0]
            self._places += [f"{Path(caller.filename).name}:{caller.lineno}"] * rows.numel()

    def residual(self, force: Any = (0, 0, 0), torque: Any = (0, 0, 0)) -> None:
        """Adds to the dynamics: a force in the world frame, and a torque in the body frame."""
        parts = [self._checked(part, False) for part in (force, torque)]
        if any(part.numel() != 3 for part in parts):
            raise ValueError("a residual's force and torque have three numbers each")
        self._residual += ca.vertcat(*parts)

    def _gate(self, always: bool) -> ca.SX:
        return self._gates[bool(always)]

    def _margins(self, value: ca.SX, least: Any, most: Any) -> tuple[ca.SX, list[int]]:
        """What must be at least 0, and the row of `value` that each is of."""
        low = _column(-inf if least is None else least) + ca.SX.zeros(value.numel())
        high = _column(inf if most is None else most) + ca.SX.zeros(value.numel())
        if any(room.is_constant() and float(room) < 0 for room in ca.vertsplit(high - low)):
            raise ValueError("the constraint's min is above its max")
        sides = [
            (sign * (value[row] - self._checked(bound, False)), row)
            for sign, bounds in ((1, low), (-1, high))
            for row, bound in enumerate(ca.vertsplit(bounds))
            if not (bound.is_constant() and float(bound) == -sign * inf)
        ]
        if not sides:
            raise ValueError("a constraint needs a min or a max")
        return ca.vertcat(*(margin for margin, _ in sides)), [row for _, row in sides]

    def _checked(self, given: Any, of_states: bool = True) -> ca.SX:
        """As a column."""
        column = _column(given)
        states = ca.vertcat(self._body, self.servo, self.thrust)
        known = ca.vertcat(states, self.ahead, *self._parameters.values())
        if free := [one for one in ca.symvar(column) if not ca.depends_on(known, one)]:
            raise ValueError(f"the symbol {free[0]} is unknown; make it with parameter()")
        if _holds_nan(column) or (column.is_constant() and not ca.DM(column).is_regular()):
            raise ValueError("the expression is not finite; use CasADi's functions, not math's")
        if of_states and not ca.depends_on(column, states):
            raise ValueError("the expression depends on no state, so no plan can change it")
        return column

    def _size(self) -> int:
        """Grows with each term."""
        return ca.n_nodes(ca.vertcat(self._costs, self._soft, self._hard, self._residual))

    def _terms(self) -> Terms:
        values = ca.vertcat(ca.SX(0, 1), *self._parameters.values())
        states = [self._body, self.servo, self.thrust]
        residual = ca.if_else(self._gates[1], self._residual, 0)
        rows = [self._costs, self._soft, self._hard]
        function = ca.Function(
            "terms", [*states, self.ahead, values, *self._gates], [*rows, residual]
        )
        if (count := function.n_instructions()) > MAX_OPERATIONS:
            raise ValueError(f"the terms take {count} operations; the limit is {MAX_OPERATIONS}")
        now = ca.Function("now", [*states, values], [ca.substitute(self._residual, self.ahead, 0)])
        return Terms(
            function.serialize(),
            TermSizes(*(part.numel() for part in (*rows, values))),
            self._defaults,
            tuple(self._weights),
            tuple(self._tolerances),
            tuple(self._places),
            None if self._residual.is_zero() else lambda *given: now(*given).full().ravel(),
        )


def _column(given: Any) -> ca.SX:
    parts = given if isinstance(given, list | tuple) else [given]
    return ca.vertcat(*(ca.vec(ca.SX(part)) for part in parts))


def _holds_nan(column: ca.SX) -> bool:
    """A function of `math` gives NaN for a symbol, and no error."""
    function = ca.Function("rows", ca.symvar(column), [column])
    steps = range(function.n_instructions())
    constants = (step for step in steps if function.instruction_id(step) == ca.OP_CONST)
    return any(isnan(function.instruction_constant(step)) for step in constants)


def _each_row(name: str, given: Any, column: ca.SX) -> Array:
    numbers = np.ravel(given) if not isinstance(given, ca.SX) else np.array([])
    sound = numbers.dtype.kind in "iuf" and all(0 < number < inf for number in numbers)
    if not (sound and numbers.size in (1, column.numel())):
        what = "a finite number above 0, or one for each row"
        raise ValueError(f"{name} must be {what}, not {given!r}")
    return np.broadcast_to(numbers.astype(float), column.numel())


def _joined(rows: ca.SX, more: ca.SX, kind: str) -> ca.SX:
    if rows.numel() + more.numel() > MAX_ROWS:
        raise ValueError(f"the {kind} may have {MAX_ROWS} rows in all")
    return ca.vertcat(rows, more)
