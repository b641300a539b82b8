"""The effector-centric NMPC: sets up each tick's problem, and reads the command from its plan."""

from collections.abc import Sequence
from math import cos, hypot, sin
from operator import add as plus
from operator import sub as minus
from types import SimpleNamespace
from typing import Any

import numpy as np

from controller.estimation.estimator import Estimator
from controller.nmpc.integral import IntegralTerm
from controller.nmpc.solver import Solver
from controller.planning.allocation import Allocator
from controller.types.layout import NO_WRENCH, TORQUE, Layout, filled
from controller.types.reference import Displacement, Reference
from controller.types.robot import Array, Capability, Robot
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
_REACTION = 0.05  # s before the model can begin to brake
_FREE = 10.0  # m/s and rad/s that are allowed on top, until then
_AFTER = slice(1, None)  # the nodes at which steps end
_SOFTEST, _GENTLEST = 0.5, 2.0  # times the weights on the pose and on the actuators
# On position and attitude while servos unwind: the force that they lack is made by leaning.
_UNWINDING = (14.0, 0.3)
_UPRIGHT = 8.0  # on the paper's soft attitude, which three rotors cannot afford
_JUMP = 1.0  # rad of a servo's target in one tick: more than one linearisation can span
_FAR_TURN = 0.55  # cos(113° / 2): from a plan so far off, it may turn either way round
_FULL, _DAMPING = 0.93, 1500.0  # of the thrust's ceiling; and a weight on a servo's angle
_CALM = 0.05  # of the ringing
_CROSSING = 2.0  # how much faster than its servo a command goes through the deadband
_GRACE = 30  # ticks after a failed solve, whose usual cause is a speed bound
_GRACE_SPEED = 3.0  # times the bounds, which the robot may gain in them


class Nmpc:
    def __init__(self, robot: Robot, tuning: Tuning, estimator: Estimator) -> None:
        self._tuning, self._estimator, self._tool = tuning, estimator, robot.tool_position
        self._actuators, self._nominal = estimator.actuators, robot.allocation_matrix()
        self._solver = Solver(robot, tuning.nmpc)
        self._allocator = Allocator(robot, tuning)
        at = self._at = self._solver.at
        braking = np.cumsum(self._solver.steps)[:, None] - _REACTION
        self._braked = np.where(braking > 0, braking * _BRAKING, -_FREE)
        self._speed_limits = self._solver.state_high[0, at.bounded.speeds].copy()
        self._relaxed = self._warm = self._jumped = False
        self._grace = 0
        self._saturated = [0] * robot.rotors  # ticks for which each is still damped
        self._integral = IntegralTerm(tuning.integral)
        self._servo_limit = tuning.nmpc.limits.servo_on(robot)
        self._able = Capability(0.0)
        # Views of the solver's columns, by name. Taking one costs as much as filling it.
        p = self._p = _columns(self._solver.parameters, at.p)
        y = self._y = _columns(self._solver.targets, at.y)
        x = self._x = _columns(self._solver.state, at.x)
        self._first_rate, self._committed = y.rate[0], p.servo_committed[0]
        self._last_attitude = self._solver.states[-1, at.x.attitude]
        self._last_target = p.attitude_reference[-1]
        self._thrust_input = self._solver.inputs[0, at.u.thrust]
        # In the `rates` form, the servos' first input is the one after the dead time.
        self._servo_input = self._solver.inputs[int(at.rates), at.u.servo]

        copier, planned = self._solver.copier, self._allocator.targets
        self._take_learnt = copier(
            (self._allocator.model, estimator.allocation),
            (p.allocation, estimator.allocation.reshape(-1)),
            (p.inertia_scale, estimator.inertia_scale),
            (p.spinning_scale, estimator.spinning_scale),
        )
        self._take_ahead = copier(
            (x.body, estimator.state_ahead),
            (x.servo, self._actuators.servo_ahead),
            (self._solver.steps[:1], self._actuators.committed_s),
            (p.step[:1], self._actuators.committed_s),
        )
        self._take_targets = copier(
            (p.attitude_reference, planned.attitude),
            (p.disturbance, planned.disturbance),
            (p.offset, self._allocator.cost_offset),
            (y.position, planned.position),
            (y.velocity, planned.velocity),
            (y.rate, planned.rate),
            (y.servo, planned.servo),
            (y.thrust, planned.thrust),
        )

    @property
    def integral(self) -> list[float]:
        return self._integral.output

    @property
    def asked_rate(self) -> float:
        return hypot(*self._first_rate.tolist())

    def pause(self) -> None:
        """Something else commands the actuators in this tick, so the last plan is out of date."""
        self._warm, self._first_rate[:] = False, self._estimator.state.rate

    def restrict(self, able: Capability) -> None:
        if able == self._able:
            return
        self._able, problem, at = able, self._solver, self._at
        self._allocator.use_model(self._nominal)
        # A servo that does not follow may lie beyond its bound, and no plan could bring it back.
        most = [
            _FREE if i in able.stuck else self._servo_limit for i in range(len(self._saturated))
        ]
        problem.state_high[:, at.bounded.servo] = most
        problem.state_low[:, at.bounded.servo] = np.negative(most)
        self._allocator.avoid_singularities(not able.no_reserve)
        self._p.allocation[...] = self._nominal.ravel()
        if at.rates:
            problem.state_high[:, at.bounded.thrust] = able.max_thrust
            free = problem.parameters[:, at.p.servo_free]
            free[_AFTER] = 1
            free[0] = free[:, list(able.stuck)] = 0
        else:
            problem.input_high[:, at.u.thrust] = able.max_thrust
            low, high = problem.input_low[:, at.u.servo], problem.input_high[:, at.u.servo]
            low[:], high[:] = -self._servo_limit, self._servo_limit
            for servo, angle in able.stuck.items():
                angle = min(max(angle, -self._servo_limit), self._servo_limit)
                low[:, servo], high[:, servo] = angle - 0.01, angle + 0.01

    def plan(self) -> Array:
        states, x = self._solver.states[: None if self._warm else 0], self._at.x
        return np.concatenate((states[:, x.position], states[:, x.attitude]), axis=1)

    def prediction(self) -> list[Vec3]:
        poses = map(self._pose, self._solver.states.tolist() if self._warm else [])
        return [add(pose.position, rotate(pose.orientation, self._tool)) for pose in poses]

    def command(
        self,
        reference: Reference,
        external: Sequence[float],
        displacement: Displacement,
        touch: float,
        ringing: float,
        borne: Vec3 = ZERO,
    ) -> Command | None:
        """None if the solve failed; the next call then starts afresh.

        `touch` and `ringing` are from 0 to 1. A loop that rings gives up stiffness and keeps its
        damping, and no touch may then raise its gains. `borne` is a force on the tool that is not
        to be cancelled, but must not buckle the robot either.
        """
        problem = self._solver
        self._integrate(self._estimator.state)
        self._set_problem(reference, external, borne, displacement)
        in_contact = self._tuning.nmpc.weights.in_contact
        effort = max(in_contact, 1.0) if ringing > _CALM else in_contact
        soft, unwinding = _SOFTEST**ringing, self._allocator.unwinding * (ringing <= _CALM)
        position, attitude = (soft * scale**unwinding for scale in _UNWINDING)
        if self._able.no_reserve and not self._at.rates:
            attitude *= _UPRIGHT
        problem.scale_weights(position, attitude, effort**touch * _GENTLEST**ringing, self._damp())
        failed = not self._warm and self._grace > 0
        if not self._warm:
            problem.start_from(self._steady_inputs())
        if (self._jumped and self._warm) or (failed and self._at.rates):
            problem.start_on_targets()
        if not self._at.rates and abs(self._last_attitude @ self._last_target) < _FAR_TURN:
            problem.start_turned(self._p.attitude_reference, self._y.rate)
        self._warm = problem.solve()
        self._grace = max(self._grace - 1, 0) if self._warm else _GRACE
        return self._first_command() if self._warm else None

    def _damp(self) -> tuple[float, ...]:
        """Draws the servos of rotors at their ceiling to the last plan; the weights that this adds.

        Their best angle hangs on the curvature of cos α, which Gauss-Newton leaves out. Undamped,
        its iterations would throw them from side to side at every tick.
        """
        thrusts, full = self._actuators.thrust_ahead.tolist(), _FULL * self._able.max_thrust
        if not self._at.rates or not (any(self._saturated) or max(thrusts) > full):
            return ()
        pairs = zip(thrusts, self._saturated, strict=True)
        self._saturated = [_GRACE if thrust > full else max(left - 1, 0) for thrust, left in pairs]
        if self._jumped or not self._warm:
            return ()
        added = _DAMPING * np.sign(self._saturated)
        share = added / (_DAMPING + self._tuning.nmpc.weights.servo)
        self._y.servo += share * (self._solver.states[:, self._at.x.servo] - self._y.servo)
        return tuple(added.tolist())

    def _steady_inputs(self) -> Array | float:
        at, problem = self._at, self._solver
        if at.rates:
            return 0.0
        return filled(at.u, thrust=problem.targets[0, at.y.thrust], servo=problem.state[at.x.servo])

    def _first_command(self) -> Command:
        """In the `rates` form, command = state + lead·rate inverts each actuator's lag."""
        actuators = self._actuators
        thrust, servo = self._thrust_input.tolist(), self._servo_input.tolist()
        if self._at.rates:
            thrust = _led(actuators.asked_thrust, actuators.thrust_lead_s.item(), thrust)
            servo = _led(actuators.asked_servo, actuators.servo_lead_s.item(), servo)
            servo = self._past_friction(servo)
        return Command(tuple(thrust), tuple(servo))

    def _past_friction(self, wanted: list[float]) -> list[float]:
        """Each command with the servo's deadband added, on the side to which it is to move.

        The band is crossed in a few ticks and not at once, or noise would throw it to and fro.
        """
        actuators = self._actuators
        past = actuators.heeded.tolist(), actuators.slack.tolist(), actuators.deadband.tolist()
        return [
            angle + min(max(slack + _CROSSING * (angle - heeded), -band), band)
            for angle, heeded, slack, band in zip(wanted, *past, strict=True)
        ]

    def _set_problem(
        self, reference: Reference, external: Sequence[float], borne: Vec3, moved: Displacement
    ) -> None:
        estimator, allocator = self._estimator, self._allocator
        at, p, x = self._at, self._p, self._x
        if self._tuning.learning.enabled:
            self._take_learnt()
            allocator.invert()
        if self._able.efficiency or self._able.stuck:
            self._use_degraded(
                estimator.allocation if self._tuning.learning.enabled else self._nominal
            )
        known = list(map(plus, map(plus, estimator.bias, self._integral.output), external))
        state, push = estimator.state, ZERO
        if at.rates:
            fx, fy, fz, *_ = external
            push, felt = (fx, fy, fz), rotate(conjugate(state.orientation), (fx, fy, fz))
            if borne is not ZERO:  # its torque counts only as far as the robot is off its target
                target = tuple(allocator.targets.attitude[0].tolist())
                push, felt = add(push, borne), add(felt, rotate(conjugate(target), borne))
            lever = cross(self._tool, felt)
            known[TORQUE] = map(minus, known[TORQUE], lever)
            p.push[...] = push
            self._set_actuators()
        allocator.plan(reference, state.position, self._actuators.servo, known, push, moved)
        self._set_targets()

        if not at.rates:
            predicts = self._tuning.nmpc.command_delay_s > 0
            x.body[...] = estimator.state_ahead if predicts else estimator.state_now
            x.servo[...] = self._actuators.servo_seen
            x.external[...] = external
            if external is not NO_WRENCH:
                p.disturbance -= external
            self._relax_bounds(estimator.state)

    def _use_degraded(self, allocation: Array) -> None:
        """A weak rotor's columns are scaled. For the targets, a stuck one pushes along one line."""
        columns = allocation.reshape(len(allocation), -1, 2).copy()
        for rotor, share in self._able.efficiency.items():
            columns[:, rotor] *= share
        self._p.allocation[...] = columns.ravel()
        for rotor, angle in self._able.stuck.items():
            axis = np.array([sin(angle), cos(angle)])
            columns[:, rotor] = np.outer(columns[:, rotor] @ axis, axis)
        columns[:, list(self._able.useless)] = 0
        self._allocator.use_model(columns.reshape(allocation.shape))

    def _set_actuators(self) -> None:
        """Start where a thrust command takes effect, and hold the servos to what is under way."""
        actuators, x, most = self._actuators, self._x, self._servo_limit - 0.01
        committed = actuators.committed_s.item()
        self._allocator.set_delays(actuators.ahead_s.item(), committed)
        self._take_ahead()
        # Within their bounds, which the first node's inputs could not restore in time.
        thrusts = actuators.thrust_ahead.tolist()
        for rotor in self._able.efficiency:  # its columns hold its efficiency
            thrusts[rotor] = actuators.asked_thrust.item(rotor)
        x.thrust[...] = [min(each, self._able.max_thrust) for each in thrusts]
        ways = zip(actuators.servo_ahead.tolist(), actuators.servo_free.tolist(), strict=True)
        self._committed[:] = [(min(max(to, -most), most) - now) / committed for now, to in ways]

    def _set_targets(self) -> None:
        for servo, angle in self._able.stuck.items():
            self._allocator.targets.servo[:, servo] = angle
        if self._able.efficiency or self._able.stuck:
            thrusts = self._allocator.targets.thrust
            np.minimum(thrusts, self._able.max_thrust, out=thrusts)
            # A dead rotor is told what the supervisor wants, and makes a little of that.
            for rotor in self._able.efficiency.keys() & self._able.useless:
                thrusts[:, rotor] = self._actuators.asked_thrust[rotor]
                self._allocator.targets.servo[:, rotor] = self._actuators.servo[rotor]
        self._take_targets()
        if self._at.rates:
            self._jumped = self._solver.aim_moves() > _JUMP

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


def _columns(array: Array, layout: Layout) -> SimpleNamespace:
    parts = vars(layout).items()
    return SimpleNamespace(**{name: array[..., at] for name, at in parts if name != "size"})


def _led(states: Array, lead_s: float, rates: list[float]) -> list[float]:
    return [now + lead_s * rate for now, rate in zip(states.tolist(), rates, strict=True)]
