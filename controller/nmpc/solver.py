"""One real-time iteration of acados on the problem in `equations/problem.py`."""

import ctypes
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from math import isnan
from typing import Any

import numpy as np

from controller.native import build
from controller.nmpc.layout import Layouts
from controller.types.layout import filled
from controller.types.robot import Array, Robot
from controller.types.rotation import IDENTITY
from controller.types.terms import Terms, TermSizes
from controller.types.tuning import NmpcTuning

_TRIES = 3  # iterations in one tick, until the plan's quaternions are sound
_LONGEST = 1.5  # of a planned quaternion: one linearisation leaves it a little off 1


def solver_recipe(robot: Robot, tuning: NmpcTuning, terms: Terms | None = None) -> build.Recipe:
    options: dict[str, object] = {
        "rotors": robot.rotors,
        "inputs": tuning.inputs,
        "nodes": len(tuning.intervals_s),
        "substeps": tuning.substeps,
    }
    if terms:
        options["terms"] = terms.sizes, terms.function, terms.soft_weights, terms.hard_tolerances
    return build.Recipe("controller.nmpc.equations.problem", options, build.find_acados())


class Solver(ABC):
    """Fill the arrays, which have a row for each node, call `solve`, and read the plan.

    `at` names their columns. The C side holds each array's address: write into an array, and never
    bind its name to another, or the solver goes on with the old one, or with freed memory.
    """

    _barrier = 0.0  # where the QP's interior-point method starts; 0 leaves that to acados
    _soft_bounds = 0  # their slacks come before those of a user's constraints

    def __init__(self, robot: Robot, tuning: NmpcTuning, terms: Terms | None = None) -> None:
        nodes = len(tuning.intervals_s)
        at = self.at = Layouts(robot.rotors, tuning.inputs, terms.sizes if terms else None)
        self._library = build.load(solver_recipe(robot, tuning, terms))
        self.steps = np.array(tuning.intervals_s, dtype=float)
        self._tuned, self._terminal_s = (
            _weights(at, tuning, *self._move_weights(robot, tuning)),
            tuning.terminal_s,
        )
        self._scales: tuple[float, float, float, tuple[float, ...]] = 1.0, 1.0, 1.0, ()

        def rows(row: Array) -> Array:
            return np.tile(row, (nodes + 1, 1))

        self.state = np.zeros(at.x.size)
        self.targets = rows(np.zeros(at.y.size))
        self.parameters = rows(_parameters(at, robot))
        self.parameters[:nodes, at.p.step] = self.steps
        self.state_low, self.state_high, self.input_low, self.input_high = map(
            rows, (*_state_bounds(at, robot, tuning), *self._input_bounds(robot, tuning))
        )
        self.states, self.inputs = rows(self.state), np.zeros((nodes, at.u.size))
        self._attitudes = self.states[:, at.x.attitude]
        self._rotors, self._last_servos = robot.rotors, rows(np.zeros(robot.rotors))
        aimed = at.y.servo, at.y.servo_move, at.y.thrust, at.y.thrust_move
        # In the order of bulk.c.
        arrays = [self.state, self.targets, self.parameters, self.state_low, self.state_high]
        arrays += [self.input_low, self.input_high, self.states, self.inputs, self.steps]
        arrays += [self._attitudes, *(self.targets[:, part] for part in aimed), self._last_servos]
        _, soft, hard, _ = terms.sizes if terms else TermSizes()
        slacks = rows(np.zeros(2 * (at.bounded.size + soft + hard)))
        self._hard_slacks = slacks[1:, self._soft_bounds + soft :][:, :hard]
        arrays += [slacks]
        self._memory = arrays
        self._arrays = (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
        self._library.aim.restype = self._library.unload.restype = ctypes.c_double
        self._create()

    @abstractmethod
    def _move_weights(self, robot: Robot, tuning: NmpcTuning) -> tuple[float, float]:
        """Of a thrust's move, and of a servo's."""

    @abstractmethod
    def _input_bounds(self, robot: Robot, tuning: NmpcTuning) -> tuple[Array, Array]: ...

    def _create(self) -> None:
        self._library.create.restype = ctypes.c_void_p
        figures = (self.steps, *self._matrices(), np.array(self._barrier))
        self._capsule = ctypes.c_void_p(self._library.create(*(array.ctypes for array in figures)))
        if not self._capsule:
            raise build.BuildError("acados could not create the solver")
        self._destroy = weakref.finalize(self, self._library.destroy, self._capsule)
        self._tainted = False

    def save_state(self) -> object:
        self._library.get_slacks(self._capsule, self._arrays)
        return [array.copy() for array in self._memory], self._scales, self._tainted

    def load_state(self, saved: Any) -> None:
        """The next solve is then, bit for bit, what it would have been after `save_state`."""
        self._clean()
        arrays, self._scales, self._tainted = saved
        for array, values in zip(self._memory, arrays, strict=True):
            array[...] = values
        self._weigh()
        self._guess()
        self._library.set_slacks(self._capsule, self._arrays)

    def hard_slacks(self) -> Array:
        """By how much the plan breaks each of a user's hard constraints, node by node."""
        self._library.get_slacks(self._capsule, self._arrays)
        return self._hard_slacks

    def _clean(self) -> None:
        """acados' own reset leaves a NaN in its working memory; only a new solver has none."""
        if self._tainted:
            self._destroy()
            self._create()

    def copier(self, *pairs: tuple[Array, Array]) -> Callable[[], object]:
        """A call that does `to[...] = source` for each pair, at a fraction of numpy's cost.

        It holds their addresses alone, so their owners must outlive it.
        """
        to = np.concatenate([_addresses(to) for to, _ in pairs])
        sources = np.concatenate([_addresses(np.broadcast_to(it, to.shape)) for to, it in pairs])
        tables = ((ctypes.c_void_p * to.size)(*table.tolist()) for table in (to, sources))
        return partial(self._library.copy, *tables, to.size)

    def scale_weights(
        self, position: float, attitude: float, effort: float, servo: tuple[float, ...]
    ) -> None:
        """Multiplies the tuning's weights, in steps of a few per cent. `servo` is added."""
        a, b, c, d = self._scales
        if abs(position / a - 1) + abs(attitude / b - 1) + abs(effort / c - 1) > 0.05 or servo != d:
            self._scales = position, attitude, effort, servo
            self._weigh()

    def _weigh(self) -> None:
        self._library.weigh(self._capsule, *(matrix.ctypes for matrix in self._matrices()))

    def _matrices(self) -> tuple[Array, Array]:
        (position, attitude, effort, servo), y, weights = (
            self._scales,
            self.at.y,
            self._tuned.copy(),
        )
        weights[y.position] *= position
        weights[y.attitude] *= attitude
        weights[y.servo] += servo or 0.0
        last = np.diag(weights[y.terminal] * self._terminal_s)
        weights[y.effort] *= effort
        return np.diag(weights), last

    def start_from(self, inputs: Array | float) -> None:
        """Take `state` at every node, under these inputs, as the next linearisation point."""
        self._clean()
        self.states[:], self.inputs[:] = self.state, inputs
        self._guess()

    def _guess(self) -> None:
        self._library.guess(self._capsule, self._arrays)

    def solve(self) -> bool:
        """Whether `states` and `inputs` hold a plan. After a failure, call `start_from`."""
        self.load()
        for _ in range(_TRIES):
            status = self.iterate()
            stretch = self._library.unload(self._capsule, self._arrays)
            finite = not isnan(stretch) and status == 0
            self._tainted = not (finite and stretch < _LONGEST)
            if not (self._tainted and finite):
                break
            # After an impact the plan lies too far from the last for one linearisation.
            self._attitudes /= np.linalg.norm(self._attitudes, axis=1, keepdims=True) + 1e-12
            self._guess()
        return not self._tainted

    def load(self) -> None:
        self._library.load(self._capsule, self._arrays)

    def iterate(self) -> int:
        """acados' own solve, with nothing around it; its status."""
        return self._library.iterate(self._capsule)

    def unload(self) -> bool:
        """Reads the plan, and says whether it is one: status 0 does not promise that."""
        return self._library.unload(self._capsule, self._arrays) < _LONGEST


def _addresses(view: Array) -> Array:
    """Of each of its numbers."""
    return view.ctypes.data + np.array(view.strides) @ np.indices(view.shape).reshape(view.ndim, -1)


def _weights(at: Layouts, tuning: NmpcTuning, thrust_move: float, servo_move: float) -> Array:
    w = tuning.weights
    return filled(
        at.y,
        added=1,
        position=w.position,
        velocity=w.velocity,
        attitude=w.attitude,
        rate=w.rate,
        servo=w.servo,
        thrust=w.thrust,
        thrust_move=thrust_move,
        servo_move=servo_move,
    )


def _parameters(at: Layouts, robot: Robot) -> Array:
    return filled(
        at.p,
        attitude_reference=IDENTITY,
        mass=robot.mass,
        gravity=robot.gravity,
        inertia=np.diag(robot.inertia),
        servo_lag=robot.servo_lag,
        allocation=robot.allocation_matrix().ravel(),
        tool=robot.tool_position,
        servo_free=1,
        rotor_positions=np.ravel(robot.rotor_positions),
        spin_momenta=robot.spin_momenta,
        inertia_scale=1,
    )


def _state_bounds(at: Layouts, robot: Robot, tuning: NmpcTuning) -> tuple[Array, Array]:
    limits = tuning.limits
    servo = limits.servo_on(robot)
    high = filled(at.bounded, velocity=limits.velocity, rate=limits.rate, servo=servo)
    low = -high
    low[at.bounded.thrust], high[at.bounded.thrust] = 0.0, limits.thrust
    return low, high
