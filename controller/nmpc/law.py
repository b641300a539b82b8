"""The effector-centric NMPC: sets up each tick's problem, and reads the command from its plan."""

from collections.abc import Sequence
from operator import add as plus
from operator import sub as minus
from typing import Any

import numpy as np

from controller.estimation.estimator import Estimator
from controller.nmpc.integral import IntegralTerm
from controller.nmpc.solver import Solver
from controller.planning.allocation import Allocator, Targets
from controller.types.layout import NO_WRENCH, TORQUE, filled
from controller.types.reference import Displacement, Reference
from controller.types.robot import Array, Robot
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
_FREE = 10.0  # m/s and rad/s that are allowed on top, until then
_STUCK_RATE = 0.01  # rad/s: equal bounds would leave the QP no interior
_BEFORE, _AFTER = slice(None, -1), slice(1, None)  # the nodes at which steps begin, and end
_GRACE = 30  # ticks after a failed solve, whose usual cause is a speed bound
_GRACE_SPEED = 3.0  # times the bounds, which the robot may gain in them


class Nmpc:
    def __init__(self, robot: Robot, tuning: Tuning, estimator: Estimator) -> None:
        self._tuning, self._estimator, self._tool = tuning, estimator, robot.tool_position
        self._solver = Solver(robot, tuning.nmpc)
        self._allocator = Allocator(robot, tuning)
        at = self._at = self._solver.at
        self._steps = np.array(tuning.nmpc.steps_s)[:, None]
        braking = np.cumsum(self._steps, axis=0) - _REACTION[tuning.nmpc.inputs]
        self._braked = np.where(braking > 0, braking * _BRAKING, -_FREE)
        self._speed_limits = self._solver.state_high[0, at.bounded.speeds].copy()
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
        at = self._at
        if at.rates:
            problem.state_high[:, at.bounded.thrust] = max_thrust
            fastest = problem.input_high[:, at.u.servo]
            fastest[:] = self._servo_rate
            fastest[:, stuck_servos] = _STUCK_RATE
            problem.input_low[:, at.u.servo] = -fastest
        else:
            problem.input_high[:, at.u.thrust] = max_thrust

    def prediction(self) -> list[Vec3]:
        poses = map(self._pose, self._solver.states.tolist() if self._warm else [])
        return [add(pose.position, rotate(pose.orientation, self._tool)) for pose in poses]

    def command(
        self,
        reference: Reference,
        external: Sequence[float],
        displacement: Displacement,
        touch: float,
    ) -> Command | None:
        """None if the solve failed; the next call then starts afresh. `touch` is from 0 to 1."""
        problem = self._solver
        self._integrate(self._estimator.state)
        self._set_problem(reference, external, displacement)
        problem.scale_effort(self._tuning.nmpc.weights.in_contact**touch)
        if not self._warm:
            problem.start_from(self._steady_inputs())
        self._warm = problem.solve()
        self._grace = max(self._grace - 1, 0) if self._warm else _GRACE
        return self._first_command() if self._warm else None

    def _steady_inputs(self) -> Array | float:
        at, problem = self._at, self._solver
        if at.rates:
            return 0.0
        return filled(at.u, thrust=problem.targets[0, at.y.thrust], servo=problem.state[at.x.servo])

    def _first_command(self) -> Command:
        """In the `rates` form, command = state + lead·rate inverts each actuator's lag."""
        at, estimator, u = self._at, self._estimator, self._solver.inputs[0].tolist()
        thrust, servo = u[at.u.thrust], u[at.u.servo]
        if at.rates:
            thrust = _led(estimator.modelled_thrust_ahead, estimator.thrust_lead_s.item(), thrust)
            servo = _led(estimator.servo_ahead, estimator.servo_lead_s.item(), servo)
        return Command(tuple(thrust), tuple(servo))

    def _set_problem(
        self, reference: Reference, external: Sequence[float], displacement: Displacement
    ) -> None:
        estimator, problem, allocator = self._estimator, self._solver, self._allocator
        at, parameters = self._at, problem.parameters
        if self._tuning.learning.enabled:
            allocator.use_model(estimator.allocation)
            parameters[:, at.p.allocation] = estimator.allocation.ravel()
        known = list(map(plus, map(plus, estimator.bias, self._integral.output), external))
        state, push = estimator.state, ZERO
        if at.rates:
            fx, fy, fz, *_ = external
            push = (fx, fy, fz)
            lever = cross(self._tool, rotate(conjugate(state.orientation), push))
            known[TORQUE] = map(minus, known[TORQUE], lever)
            parameters[:, at.p.push] = push
        allocator.plan(reference, state.position, estimator.servo, known, push, displacement)
        self._set_targets(allocator.targets)

        problem.state[at.x.body] = estimator.state_ahead
        problem.state[at.x.servo] = estimator.servo_ahead
        if at.rates:
            problem.state[at.x.thrust] = estimator.thrust_ahead
        else:
            problem.state[at.x.external] = external
            if external is not NO_WRENCH:
                parameters[:, at.p.disturbance] -= external
        self._relax_bounds(estimator.state)

    def _set_targets(self, planned: Targets) -> None:
        at, targets, parameters = self._at, self._solver.targets, self._solver.parameters
        parameters[:, at.p.attitude_reference] = planned.attitude
        parameters[:, at.p.disturbance] = planned.disturbance
        parameters[:, at.p.offset] = self._allocator.offset
        targets[:, at.y.position], targets[:, at.y.velocity] = planned.position, planned.velocity
        targets[:, at.y.rate], targets[:, at.y.thrust] = planned.rate, planned.thrust
        servo = targets[:, at.y.servo]
        servo[:] = planned.servo
        if self._stuck:
            servo[:, self._stuck] = self._estimator.servo[self._stuck]
        if at.rates:
            for move, values in ((at.y.thrust_move, planned.thrust), (at.y.servo_move, servo)):
                targets[_BEFORE, move] = (values[_AFTER] - values[_BEFORE]) / self._steps

    def _relax_bounds(self, state: State) -> None:
        """A robot at or past a speed bound cannot obey it by the next node: let it brake."""
        limits = self._tuning.nmpc.limits
        fast = max(map(abs, state.velocity)) > 0.8 * limits.velocity
        fast |= max(map(abs, state.rate)) > 0.8 * limits.rate or self._grace > 0
        if fast or self._relaxed:
            speeds = np.abs(state.velocity + state.rate)
            speeds += self._speed_limits * (_GRACE_SPEED * self._grace / _GRACE)
            allowed = np.maximum(self._speed_limits, fast * (speeds - self._braked))
            bounded = _AFTER, self._at.bounded.speeds
            self._solver.state_high[bounded], self._solver.state_low[bounded] = allowed, -allowed
            self._relaxed = fast

    def _integrate(self, state: State) -> None:
        """Compares the state with the last plan, or the last reference, one tick along."""
        tuning, problem = self._tuning, self._solver
        if not (tuning.integral.enabled and self._warm):
            return
        if tuning.integral.error == "prediction":
            first, second = (self._pose(problem.states[node].tolist()) for node in (0, 1))
            share = TICK / tuning.nmpc.steps_s[0]
            turn = from_rotation_vector(scaled(arc(first.orientation, second.orientation), share))
            position = add(first.position, add(second.position, first.position, -1.0), share)
            expected = Pose(position, multiply(first.orientation, turn))
        else:
            planned = self._allocator.targets
            attitude = tuple(planned.attitude[0].tolist())
            arm = rotate(attitude, self._allocator.offset)
            expected = Pose(add(tuple(planned.position[0].tolist()), arm, -1.0), attitude)
        self._integral.update(state, expected)

    def _pose(self, x: Any) -> Pose:
        return Pose(tuple(x[self._at.x.position]), tuple(x[self._at.x.attitude]))


def _led(states: Array, lead_s: float, rates: list[float]) -> list[float]:
    return [now + lead_s * rate for now, rate in zip(states.tolist(), rates, strict=True)]
