"""The effector-centric NMPC: sets up each tick's problem, and reads the command from its plan."""

from collections.abc import Sequence
from operator import add as plus
from operator import sub as minus

import numpy as np

from controller.estimation.estimator import Estimator
from controller.estimation.wrench import NOTHING
from controller.nmpc import solver
from controller.nmpc.integral import IntegralTerm
from controller.planning.allocation import Allocator
from controller.types.reference import Reference
from controller.types.robot import Robot
from controller.types.rotation import (
    ZERO,
    Vec3,
    add,
    arc,
    conjugate,
    cross,
    from_rotation_vector,
    multiply,
    rotate,
    scaled,
)
from controller.types.signals import TICK, Command, Pose, State
from controller.types.tuning import Tuning

_BRAKING = (1.0,) * 3 + (10.0,) * 3  # m/s² and rad/s²: how fast a broken speed bound is restored
_REACTION = {"commands": 0.05, "rates": 0.12}  # s before the model can begin to brake
_FREE = 10.0
_GRACE = 30  # ticks after a failed solve, whose usual cause is a speed bound
_GRACE_SPEED = 3.0  # times the bounds, which the robot may gain in them


class Nmpc:
    def __init__(self, robot: Robot, tuning: Tuning, estimator: Estimator) -> None:
        self._tuning, self._estimator, self._tool = tuning, estimator, robot.tool_position
        self._solver = solver.Solver(robot, tuning.nmpc)
        self._allocator = Allocator(robot, tuning)
        self._rates = tuning.nmpc.inputs == "rates"
        self._steps = np.array(tuning.nmpc.steps_s)[:, None]
        braking = np.cumsum(self._steps, axis=0) - _REACTION[tuning.nmpc.inputs]
        self._braked = np.where(braking > 0, braking * _BRAKING, -_FREE)
        self._speed_limits = self._solver.state_high[0, :6].copy()
        self._relaxed = self._warm = False
        self._grace = 0
        self._integral = IntegralTerm(tuning.integral)
        self._max_thrust, self._servo_rate = 0.0, robot.servo_max_rate
        self._stuck: list[int] = []

    @property
    def integral(self) -> list[float]:
        return self._integral.output

    def restrict(self, max_thrust: float, stuck_servos: list[int]) -> None:
        """Plan within this thrust and, in the `rates` form, without moving these servos."""
        if max_thrust == self._max_thrust and stuck_servos == self._stuck:
            return
        self._max_thrust, self._stuck, problem = max_thrust, list(stuck_servos), self._solver
        if self._rates:
            problem.state_high[:, 10:] = max_thrust
            problem.input_low[:, 4:], problem.input_high[:, 4:] = (
                -self._servo_rate,
                self._servo_rate,
            )
            for index in stuck_servos:
                problem.input_low[:, 4 + index], problem.input_high[:, 4 + index] = -0.01, 0.01
        else:
            problem.input_high[:, :4] = max_thrust

    def prediction(self) -> list[Vec3]:
        states = self._solver.states.tolist() if self._warm else []
        return [add(tuple(x[:3]), rotate(tuple(x[6:10]), self._tool)) for x in states]

    def command(
        self, reference: Reference, external: Sequence[float], shift: Sequence[float], touch: float
    ) -> Command | None:
        """None if the solve failed; the next call then starts afresh. `touch` is from 0 to 1."""
        estimator, problem = self._estimator, self._solver
        self._integrate(estimator.state)
        self._set_problem(reference, external, shift)
        problem.scale_effort(self._tuning.nmpc.weights.in_contact**touch)
        if not self._warm:
            first = problem.targets[0]
            problem.start_from(0.0 if self._rates else np.r_[first[16:20], problem.state[13:17]])
        self._warm = problem.solve()
        self._grace = max(self._grace - 1, 0) if self._warm else _GRACE
        if not self._warm:
            return None
        u = problem.inputs[0].tolist()
        if self._rates:
            ahead, (rotor_lead, servo_lead) = (
                estimator.actuators_ahead.tolist(),
                estimator.leads.tolist(),
            )
            thrust = [now + rotor_lead * rate for now, rate in zip(ahead[8:], u[:4], strict=True)]
            u = thrust + [
                now + servo_lead * rate for now, rate in zip(ahead[:4], u[4:], strict=True)
            ]
        return Command(tuple(u[:4]), tuple(u[4:]))

    def _set_problem(
        self, reference: Reference, external: Sequence[float], shift: Sequence[float]
    ) -> None:
        estimator, problem, allocator = self._estimator, self._solver, self._allocator
        if self._tuning.learning.enabled:
            allocator.use_model(estimator.model)
            problem.parameters[:, solver.ALLOCATION] = estimator.model.ravel()
        known = list(map(plus, map(plus, estimator.rest, self._integral.output), external))
        state, push = estimator.state, ZERO
        if self._rates:
            push = (external[0], external[1], external[2])
            lever = cross(self._tool, rotate(conjugate(state.orientation), push))
            known[3:] = map(minus, known[3:], lever)
            problem.parameters[:, solver.PUSH] = push
        allocator.plan(reference, state.position, estimator.servo, known, push, shift)
        problem.parameters[:, :10] = allocator.parameters
        problem.parameters[:, solver.OFFSET] = allocator.offset
        targets = problem.targets
        targets[:, :20] = allocator.targets
        for index in self._stuck:
            targets[:, 12 + index] = estimator.servo[index]

        problem.state[:13] = estimator.state_ahead
        if self._rates:
            problem.state[13:] = estimator.actuators_ahead[:8]
            change = (targets[1:, 12:20] - targets[:-1, 12:20]) / self._steps
            targets[:-1, 20:24], targets[:-1, 24:] = change[:, 4:], change[:, :4]
        else:
            problem.state[13:17], problem.state[17:] = estimator.actuators_ahead[:4], external
            if external is not NOTHING:
                problem.parameters[:, solver.MODEL_ERROR] -= external
        self._relax_bounds(estimator.state)

    def _relax_bounds(self, state: State) -> None:
        """A robot at or past a speed bound cannot obey it by the next node: let it brake."""
        limits = self._tuning.nmpc.limits
        fast = max(map(abs, state.velocity)) > 0.8 * limits.velocity
        fast |= max(map(abs, state.rate)) > 0.8 * limits.rate or self._grace > 0
        if fast or self._relaxed:
            speeds = np.abs(state.velocity + state.rate)
            speeds += self._speed_limits * (_GRACE_SPEED * self._grace / _GRACE)
            allowed = np.maximum(self._speed_limits, fast * (speeds - self._braked))
            self._solver.state_high[1:, :6], self._solver.state_low[1:, :6] = allowed, -allowed
            self._relaxed = fast

    def _integrate(self, state: State) -> None:
        """Compares the state with the last plan, or the last reference, one tick along."""
        tuning, problem = self._tuning, self._solver
        if not (tuning.integral.enabled and self._warm):
            return
        if tuning.integral.error == "prediction":
            first, second = problem.states[:2].tolist()
            share = TICK / tuning.nmpc.steps_s[0]
            start, attitude = tuple(first[:3]), tuple(first[6:10])
            turn = from_rotation_vector(scaled(arc(attitude, tuple(second[6:10])), share))
            position = add(start, add(tuple(second[:3]), start, -1.0), share)
            expected = Pose(position, multiply(attitude, turn))
        else:
            attitude = tuple(problem.parameters[0, solver.ATTITUDE_REFERENCE].tolist())
            arm = rotate(attitude, self._allocator.offset)
            expected = Pose(add(tuple(problem.targets[0, :3].tolist()), arm, -1.0), attitude)
        self._integral.update(state, expected)
