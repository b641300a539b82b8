"""The lab's set-point problem: the published solver flies its own model, with the rotors' lag."""

from collections.abc import Iterator
from math import radians
from time import perf_counter

import numpy as np

from controller.nmpc.commands import CommandsSolver
from controller.nmpc.layout import Layouts
from controller.planning.allocation import Allocator
from controller.types.layout import FORCE, TORQUE, filled, span
from controller.types.robot import Array, Robot
from controller.types.rotation import IDENTITY, conjugate, from_rpy, multiply, rotate
from controller.types.signals import TICK
from controller.types.tuning import Tuning

SOLVES = 400
_TARGET = (0.3, 0.6, 1.0)
_TURNED = from_rpy(radians(30), radians(60), radians(90))
_TURN_AT = 200  # the first solve that sees it


class SetPoint:
    """A state is position, velocity, quaternion, rate, servo angles and thrusts."""

    def __init__(self, robot: Robot, tuning: Tuning) -> None:
        self._robot, self._allocator = robot, Allocator(robot, tuning)
        self._matrix, self._inertia = robot.allocation_matrix(), np.diag(robot.inertia)
        self.solver = CommandsSolver(robot, tuning.nmpc)
        self._at, self._x = self.solver.at, Layouts(robot.rotors, "rates").x
        self._shared = span(self._x.position, self._x.servo)  # by our state and the solver's
        self.solver.parameters[:, self._at.p.offset] = robot.tool_position
        self.start = filled(self._x, attitude=IDENTITY)
        self.solver.state[self._shared] = self.start[self._shared]
        self.solver.start_from(0.0)

    def pose(self, index: int, state: Array) -> None:
        """Sets up the solve of this number."""
        attitude = IDENTITY if index < _TURN_AT else _TURNED
        weight = (0.0, 0.0, self._robot.mass * self._robot.gravity)
        hover = self._allocator.allocate(rotate(conjugate(attitude), weight), (0.0, 0.0, 0.0))
        at = self._at
        self.solver.targets[:] = filled(
            at.y, position=_TARGET, servo=hover.servo, thrust=hover.thrust
        )
        self.solver.parameters[:, at.p.attitude_reference] = attitude
        self.solver.state[self._shared] = state[self._shared]

    def fly(self) -> Iterator[tuple[float, Array]]:
        """For each solve: the seconds inside acados, and the command."""
        state = self._advance(self.start, np.zeros(self._at.u.size))
        for index in range(SOLVES):
            self.pose(index, state)
            self.solver.load()
            begun = perf_counter()
            self.solver.iterate()
            seconds = perf_counter() - begun
            self.solver.unload()
            command = self.solver.inputs[0].copy()
            yield seconds, command
            state = self._advance(self._advance(state, command), command)

    def _advance(self, state: Array, command: Array) -> Array:
        step = TICK / 2
        k1 = self._rates(state, command)
        k2 = self._rates(state + step / 2 * k1, command)
        k3 = self._rates(state + step / 2 * k2, command)
        k4 = self._rates(state + step * k3, command)
        return state + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)

    def _rates(self, state: Array, command: Array) -> Array:
        robot, inertia, x, u = self._robot, self._inertia, self._x, self._at.u
        q, rate, servo, thrust = (
            tuple(state[x.attitude]),
            state[x.rate],
            state[x.servo],
            state[x.thrust],
        )
        wrench = self._matrix @ np.c_[thrust * np.sin(servo), thrust * np.cos(servo)].ravel()
        return np.r_[
            state[x.velocity],
            np.divide(rotate(q, tuple(wrench[FORCE])), robot.mass) - (0, 0, robot.gravity),
            np.divide(multiply(q, (0.0, rate[0], rate[1], rate[2])), 2),
            (wrench[TORQUE] - np.cross(rate, inertia * rate)) / inertia,
            (command[u.servo] - servo) / robot.servo_lag,
            (command[u.thrust] - thrust) / robot.rotor_lag,
        ]
