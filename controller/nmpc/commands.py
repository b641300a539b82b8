"""The paper's model (section VI-A): its inputs are the thrust and servo commands."""

import numpy as np

from controller.estimation.estimate import Estimate
from controller.nmpc.law import RECOVERY_TICKS, Interaction, Nmpc
from controller.nmpc.solver import Solver
from controller.nmpc.terms import TermsInFlight
from controller.types.layout import NO_WRENCH, filled
from controller.types.reference import Reference
from controller.types.robot import Array, Robot
from controller.types.rotation import ZERO
from controller.types.signals import Command, State
from controller.types.tuning import NmpcTuning, Tuning

_BRAKING = (1.0,) * 3 + (10.0,) * 3  # m/s² and rad/s²: how fast a broken speed bound is restored
_REACTION = 0.05  # s before the model can begin to brake
_UNBRAKED = 10.0  # m/s and rad/s that are allowed on top, until then
_RECOVERY_SPEED = 3.0  # times the bounds, on top after a failed solve, whose usual cause they are
_FAR_TURN = 0.55  # cos(113° / 2): from a plan so far off, it may turn either way round


class CommandsSolver(Solver):
    def _move_weights(self, robot: Robot, tuning: NmpcTuning) -> tuple[float, float]:
        return 0.0, tuning.weights.servo_lead

    def _input_bounds(self, robot: Robot, tuning: NmpcTuning) -> tuple[Array, Array]:
        u, servo = self.at.u, tuning.limits.servo_on(robot)
        return filled(u, servo=-servo), filled(u, thrust=tuning.limits.thrust, servo=servo)

    def start_turned(self, attitudes: Array, rates: Array) -> None:
        """Move the linearisation point to these, each on the side of the node before."""
        self.states[1:, self.at.x.rate] = rates[1:]
        for node in range(1, len(attitudes)):
            side = np.copysign(1.0, self._attitudes[node - 1] @ attitudes[node])
            self._attitudes[node] = side * attitudes[node]
        self._guess()


class CommandsNmpc(Nmpc):
    solver_type, integrates = CommandsSolver, False
    _solver: CommandsSolver

    def __init__(self, robot: Robot, tuning: Tuning, terms: TermsInFlight | None = None) -> None:
        super().__init__(robot, tuning, terms)
        braking = np.cumsum(self._solver.steps)[:, None] - _REACTION
        self._braked = np.where(braking > 0, braking * _BRAKING, -_UNBRAKED)
        self._speed_limits = self._solver.state_high[0, self._at.bounded.speeds].copy()
        self._relaxed = False

    def _bound_actuators(self) -> None:
        problem, u, most = self._solver, self._at.u, self._servo_limit
        problem.input_high[:, u.thrust] = self._able.max_thrust
        low, high = problem.input_low[:, u.servo], problem.input_high[:, u.servo]
        low[:], high[:] = -most, most
        for servo, angle in self._able.stuck.items():
            angle = min(max(angle, -most), most)
            low[:, servo], high[:, servo] = angle - 0.01, angle + 0.01

    def _set_problem(
        self, estimate: Estimate, reference: Reference, known: list[float], interaction: Interaction
    ) -> None:
        state, x, servo = estimate.state, self._x, estimate.actuators.servo
        external = interaction.external
        self._allocator.plan(
            reference, state.position, servo, known, ZERO, interaction.displacement
        )
        self._set_targets(estimate)
        now = state.position + state.velocity + state.orientation + state.rate
        x.body[...] = estimate.state_ahead if self._tuning.nmpc.command_delay_s > 0 else now
        x.servo[...] = estimate.actuators.servo_seen
        x.external[...] = external
        if external is not NO_WRENCH:
            self._p.disturbance -= external
        self._relax_bounds(state)

    def _weigh(self, estimate: Estimate, position: float, attitude: float, effort: float) -> None:
        self._solver.scale_weights(position, attitude, effort, ())

    def _choose_start(self) -> None:
        problem, at, targets = self._solver, self._at, self._p.attitude_reference
        if not self._warm:
            problem.start_from(filled(at.u, thrust=self._y.thrust[0], servo=self._x.servo))
        if abs(problem.states[-1, at.x.attitude] @ targets[-1]) < _FAR_TURN:
            problem.start_turned(targets, self._y.rate)

    def _first_command(self, estimate: Estimate) -> Command:
        inputs, u = tuple(self._solver.inputs[0].tolist()), self._at.u
        return Command(inputs[u.thrust], inputs[u.servo])

    def _relax_bounds(self, state: State) -> None:
        """A robot at or past a speed bound cannot obey it by the next node: let it brake."""
        limits = self._tuning.nmpc.limits
        fast = max(map(abs, state.velocity)) > 0.8 * limits.velocity
        fast |= max(map(abs, state.rate)) > 0.8 * limits.rate or self._recovery > 0
        if fast or self._relaxed:
            speeds = np.abs(state.velocity + state.rate)
            speeds += self._speed_limits * (_RECOVERY_SPEED * self._recovery / RECOVERY_TICKS)
            allowed = np.maximum(self._speed_limits, fast * (speeds - self._braked))
            bounded = slice(1, None), self._at.bounded.speeds
            self._solver.state_high[bounded], self._solver.state_low[bounded] = allowed, -allowed
            self._relaxed = fast
