"""The lab's set-point problem: the published solver flies its own model, with the rotors' lag."""

from collections.abc import Iterator
from math import radians
from time import perf_counter

import numpy as np

from controller.nmpc import solver
from controller.planning.allocation import Allocator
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
        self.solver = solver.Solver(robot, tuning.nmpc)
        self.solver.parameters[:, solver.OFFSET] = robot.tool_position
        self.start = np.r_[np.zeros(6), IDENTITY, np.zeros(11)]
        self.solver.state[:17] = self.start[:17]
        self.solver.start_from(0.0)

    def pose(self, index: int, state: Array) -> None:
        """Sets up the solve of this number."""
        attitude = IDENTITY if index < _TURN_AT else _TURNED
        weight = (0.0, 0.0, self._robot.mass * self._robot.gravity)
        hover = self._allocator.allocate(rotate(conjugate(attitude), weight), (0.0, 0.0, 0.0))
        self.solver.targets[:, :20] = np.r_[_TARGET, np.zeros(9), hover.servo, hover.thrust]
        self.solver.parameters[:, solver.ATTITUDE_REFERENCE] = attitude
        self.solver.state[:17] = state[:17]

    def fly(self) -> Iterator[tuple[float, Array]]:
        """For each solve: the seconds inside acados, and the command."""
        state = self._advance(self.start, np.zeros(8))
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
        robot, inertia = self._robot, self._inertia
        q, rate, servo, thrust = tuple(state[6:10]), state[10:13], state[13:17], state[17:]
        wrench = self._matrix @ np.c_[thrust * np.sin(servo), thrust * np.cos(servo)].ravel()
        return np.r_[
            state[3:6],
            np.divide(rotate(q, tuple(wrench[:3])), robot.mass) - (0, 0, robot.gravity),
            np.divide(multiply(q, (0.0, rate[0], rate[1], rate[2])), 2),
            (wrench[3:] - np.cross(rate, inertia * rate)) / inertia,
            (command[4:] - servo) / robot.servo_lag,
            (command[:4] - thrust) / robot.rotor_lag,
        ]
