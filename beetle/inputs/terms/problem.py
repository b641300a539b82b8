"""What a file of terms is given: the states by name, and the calls that add a term."""

import traceback
from functools import cached_property
from itertools import pairwise
from math import inf, isfinite, sqrt
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from beetle.inputs.terms.nearby import AHEAD_S, NEARBY, NOTHING, SOLIDS
from controller.native.algebra import matrix
from controller.types.layout import BODY, WRENCH
from controller.types.robot import Robot
from controller.types.terms import Terms, TermSizes

MAX_ROWS = 100  # of costs, and of constraints
MAX_PARAMETERS = 1000
MAX_OPERATIONS = 50_000  # more would compile for minutes, and not fit into a tick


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
        """A column of the size of `default`, which a reference can set in any tick."""
        values = tuple(np.asarray(default, dtype=float).ravel().tolist())
        if not (isinstance(name, str) and name) or name in self._parameters:
            raise ValueError(f"a parameter needs a name of its own, not {name!r}")
        if not (values and all(map(isfinite, values))):
            raise ValueError(f"the default of {name!r} must be finite numbers")
        if sum(map(len, self._defaults.values())) + len(values) > MAX_PARAMETERS:
            raise ValueError(f"the parameters may have {MAX_PARAMETERS} numbers in all")
        self._defaults[name], self._parameters[name] = values, ca.SX.sym(name, len(values))
        return self._parameters[name]

    def cost(self, error: Any, weight: float = 1.0, *, always: bool = False) -> None:
        """Adds weight·|error|²/2 for each second of the horizon, as the tuning's weights do."""
        rows = sqrt(_positive("weight", weight)) * self._checked(error)
        self._costs = _joined(self._costs, ca.if_else(self._gate(always), rows, 0), "costs")

    def constraint(
        self,
        value: Any,
        min: Any = None,
        max: Any = None,
        *,
        weight: float | None = None,
        tolerance: float = 0.02,
        always: bool = False,
    ) -> None:
        """With a `weight` it is soft, and its violation is a cost. Without, it is hard: if no plan
        keeps it to within `tolerance`, the robot lands.
        """
        if min is None and max is None:
            raise ValueError("a constraint needs a min or a max")
        value, gate = self._checked(value), self._gate(always)
        sides = ((sign, bound) for sign, bound in ((1, min), (-1, max)) if bound is not None)
        margins = ca.vertcat(
            *(sign * (value - self._checked(bound, False)) for sign, bound in sides)
        )
        if weight is not None:
            self._soft = _joined(self._soft, ca.if_else(gate, margins, 1), "soft constraints")
            self._weights += [_positive("weight", weight)] * margins.numel()
        else:
            rows = ca.if_else(gate * self._gates[2], margins, 1)
            self._hard = _joined(self._hard, rows, "hard constraints")
            self._tolerances += [_positive("tolerance", tolerance)] * rows.numel()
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

    def _checked(self, given: Any, of_states: bool = True) -> ca.SX:
        """As a column."""
        parts = given if isinstance(given, list | tuple) else [given]
        column = ca.vertcat(*(ca.vec(ca.SX(part)) for part in parts))
        states = ca.vertcat(self._body, self.servo, self.thrust)
        known = ca.vertcat(states, self.ahead, *self._parameters.values())
        if free := [one for one in ca.symvar(column) if not ca.depends_on(known, one)]:
            raise ValueError(f"the symbol {free[0]} is unknown; make it with parameter()")
        if column.is_constant() and not ca.DM(column).is_regular():
            raise ValueError("the expression is not finite; use CasADi's functions, not math's")
        if of_states and not ca.depends_on(column, states):
            raise ValueError("the expression depends on no state, so no plan can change it")
        return column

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


def _positive(name: str, value: float) -> float:
    if not (isinstance(value, int | float) and 0 < value < inf):
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    return value


def _joined(rows: ca.SX, more: ca.SX, kind: str) -> ca.SX:
    if rows.numel() + more.numel() > MAX_ROWS:
        raise ValueError(f"the {kind} may have {MAX_ROWS} rows in all")
    return ca.vertcat(rows, more)
