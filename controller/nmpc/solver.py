"""One real-time iteration of acados on the problem in `controller.symbolic.ocp`."""

import ctypes
import weakref

import numpy as np

from controller.native import build
from controller.types.robot import Array, Robot
from controller.types.tuning import NmpcTuning

# Columns of `Solver.parameters`.
ATTITUDE_REFERENCE = slice(0, 4)
MODEL_ERROR = slice(4, 10)
OFFSET = slice(10, 13)
ALLOCATION = slice(19, 67)
PUSH = slice(67, 70)


class Solver:
    """Fill the arrays, which have a row for each node, call `solve`, and read the plan.

    A row of `targets` is position, velocity, three zeros for the attitude error, rate and servo
    angles, then thrusts; then, for the `commands` form four zeros, and for the `rates` form the
    rates of thrust and servo angle. State bounds are on velocity, rate, servo angle (and thrust).
    """

    def __init__(self, robot: Robot, tuning: NmpcTuning) -> None:
        nodes, rates = len(tuning.steps_s), tuning.inputs == "rates"
        recipe = {"inputs": tuning.inputs, "nodes": nodes, "substeps": tuning.substeps}
        self._library = build.load("ocp", recipe, build.find_acados())
        self._effort = 1.0
        self._steps = np.array(tuning.steps_s, dtype=float)

        w, limits = tuning.weights, tuning.limits
        errors = [*w.position, *w.velocity, *w.attitude, *w.rate, *[w.servo] * 4]
        servo = min(limits.servo, robot.servo_travel)
        high = [limits.velocity] * 3 + [limits.rate] * 3 + [servo] * 4
        low = [-bound for bound in high]
        if rates:
            errors += [w.thrust] * 4
            moves = [
                max(w.thrust_lead, 1e-3) * robot.rotor_lag**2,
                w.servo_lead * robot.servo_lag**2,
            ]
            low, high = low + [0.0] * 4, high + [limits.thrust] * 4
            input_high = [limits.thrust / robot.rotor_lag / 2, robot.servo_max_rate]
            input_low = [-bound for bound in input_high]
        else:
            moves = [w.thrust, w.servo_lead]
            input_low, input_high = [0.0, -servo], [limits.thrust, servo]
        self._weights = np.diag(np.r_[errors, np.repeat(moves, 4)])
        self._quiet_weights = self._weights.copy()
        self._last_weights = np.diag(np.array(errors, dtype=float) * tuning.terminal_s)

        def rows(row: object) -> Array:
            return np.tile(np.array(row, dtype=float), (nodes + 1, 1))

        figures = (robot.mass, robot.gravity, np.diag(robot.inertia), robot.servo_lag)
        self.state = np.zeros(21 if rates else 23)
        self.targets = rows(np.zeros(len(self._weights)))
        geometry = (robot.allocation_matrix().ravel(), np.zeros(3), robot.tool_position)
        self.parameters = rows(np.r_[1, np.zeros(12), *figures, *geometry])
        self.state_low, self.state_high = rows(low), rows(high)
        self.input_low, self.input_high = (
            rows(np.repeat(input_low, 4)),
            rows(np.repeat(input_high, 4)),
        )
        self.states, self.inputs = rows(self.state), rows(np.zeros(8))[:nodes]
        arrays = (self.state, self.targets, self.parameters, self.state_low, self.state_high)
        arrays += (self.input_low, self.input_high, self.states, self.inputs)  # type: ignore[assignment]
        self._arrays = (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
        self._create()

    def _create(self) -> None:
        self._library.create.restype = ctypes.c_void_p
        figures = (self._steps, self._weights, self._last_weights)
        self._capsule = ctypes.c_void_p(self._library.create(*(array.ctypes for array in figures)))
        if not self._capsule:
            raise build.BuildError("acados could not create the solver")
        self._destroy = weakref.finalize(self, self._library.destroy, self._capsule)
        self._tainted = False

    def scale_effort(self, factor: float) -> None:
        """Multiplies the running cost of thrusts and leads, in steps of a few per cent."""
        if abs(factor / self._effort - 1) > 0.05:
            self._effort = factor
            self._weights[16:] = factor * self._quiet_weights[16:]
            self._library.weigh(self._capsule, self._weights.ctypes)

    def start_from(self, inputs: Array | float) -> None:
        """Take `state` at every node, under these inputs, as the next linearisation point."""
        if self._tainted:
            # acados' own reset leaves a NaN in its working memory; only a new solver is clean.
            self._destroy()
            self._create()
        self.states[:], self.inputs[:] = self.state, inputs
        self._library.guess(self._capsule, self._arrays)

    def solve(self) -> bool:
        """Whether `states` and `inputs` hold a plan. After a failure, call `start_from`."""
        self.load()
        status = self.iterate()
        self._tainted = not self.unload() or status != 0
        return not self._tainted

    def load(self) -> None:
        self._library.load(self._capsule, self._arrays)

    def iterate(self) -> int:
        """acados' own solve, with nothing around it; its status."""
        return self._library.iterate(self._capsule)

    def unload(self) -> bool:
        """Reads the plan, and says whether it is finite: status 0 does not promise that."""
        return bool(self._library.unload(self._capsule, self._arrays))
