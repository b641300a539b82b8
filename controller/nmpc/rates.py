"""Our model: thrusts are states, and the inputs are the rates of thrust and servo angle.

Its first node lies where this tick's thrust command takes effect. Up to the second, the servos are
still moved by earlier commands.
"""

from operator import sub

import numpy as np

from controller.estimation.estimate import ActuatorEstimate, Estimate
from controller.nmpc.law import Interaction, Nmpc
from controller.nmpc.solver import Solver
from controller.nmpc.terms import TermsInFlight
from controller.types.layout import TORQUE, filled
from controller.types.reference import Reference
from controller.types.robot import Array, Robot
from controller.types.rotation import ZERO, add, conjugate, cross, rotate
from controller.types.signals import Command, Quad
from controller.types.tuning import NmpcTuning, Tuning

_JUMP = 1.0  # rad of a servo's target in one tick: more than one linearisation can span
_FULL, _DAMPING = 0.93, 1500.0  # of the thrust's ceiling; and a weight on a servo's angle
_DAMPED_TICKS = 30  # after a rotor was last at its ceiling
_CROSSING = 2.0  # how much faster than its servo a command goes through the deadband


class RatesSolver(Solver):
    _barrier = 1e-3  # while no bound is active, one iteration of the QP then does
    _soft_bounds = 6  # on the speeds

    def _move_weights(self, robot: Robot, tuning: NmpcTuning) -> tuple[float, float]:
        """A lead is its actuator's lag times the rate, so the rate's weight has lag²."""
        thrust, servo = max(tuning.weights.thrust_lead, 1e-3), tuning.weights.servo_lead
        return thrust * robot.rotor_lag**2, servo * robot.servo_lag**2

    def _input_bounds(self, robot: Robot, tuning: NmpcTuning) -> tuple[Array, Array]:
        thrust = tuning.limits.thrust / robot.rotor_lag / 2
        fastest = filled(self.at.u, thrust=thrust, servo=robot.servo_max_rate)
        return -fastest, fastest

    def aim_moves(self) -> float:
        """Sets the moves' targets to the slopes of the actuators' targets.

        Returns the most by which a servo's target has changed since the last call.
        """
        return self._library.aim(self._arrays, self._rotors)

    def start_on_targets(self) -> None:
        """Move the linearisation point to the actuators' targets."""
        at, targets, moves = self.at, self.targets, self.targets[: len(self.inputs)]
        self.states[:, at.x.servo] = targets[:, at.y.servo]
        self.states[:, at.x.thrust] = targets[:, at.y.thrust]
        self.inputs[:, at.u.servo] = moves[:, at.y.servo_move]
        self.inputs[:, at.u.thrust] = moves[:, at.y.thrust_move]
        self._guess()


class RatesNmpc(Nmpc):
    solver_type, integrates = RatesSolver, True
    _solver: RatesSolver

    def __init__(self, robot: Robot, tuning: Tuning, terms: TermsInFlight | None = None) -> None:
        super().__init__(robot, tuning, terms)
        self._jumped = False
        self._saturated = [0] * robot.rotors  # ticks for which each is still damped
        self._committed = self._p.servo_committed[0]
        # The servos' first input is the one after their dead time.
        self._thrust_rate = self._solver.inputs[0, self._at.u.thrust]
        self._servo_rate = self._solver.inputs[1, self._at.u.servo]

    def _bound_actuators(self) -> None:
        self._solver.state_high[:, self._at.bounded.thrust] = self._able.max_thrust
        free = self._p.servo_free
        free[1:] = 1
        free[0] = free[:, list(self._able.stuck)] = 0

    def _set_problem(
        self, estimate: Estimate, reference: Reference, known: list[float], interaction: Interaction
    ) -> None:
        state, allocator, held = estimate.state, self._allocator, interaction.uncompensated_force
        fx, fy, fz, *_ = interaction.external
        push, in_body = (fx, fy, fz), rotate(conjugate(state.orientation), (fx, fy, fz))
        if held is not ZERO:  # its torque counts only as far as the robot is off its target
            target = tuple(allocator.targets.attitude[0].tolist())
            push, in_body = add(push, held), add(in_body, rotate(conjugate(target), held))
        known[TORQUE] = map(sub, known[TORQUE], cross(self._tool, in_body))
        self._p.push[...] = push
        self._set_start(estimate)
        servo, moved = estimate.actuators.servo, interaction.displacement
        allocator.plan(reference, state.position, servo, known, push, moved)
        self._set_targets(estimate)
        self._jumped = self._solver.aim_moves() > _JUMP

    def _set_start(self, estimate: Estimate) -> None:
        actuators, most, ceiling = (
            estimate.actuators,
            self._servo_limit - 0.01,
            self._able.max_thrust,
        )
        committed = self._solver.steps[0] = self._p.step[0] = actuators.committed_s
        self._allocator.set_delays(actuators.thrust_dead_time, committed)
        # Within their bounds, which the first node's inputs could not restore in time.
        thrusts = list(actuators.thrust_ahead)
        for rotor in self._able.efficiency:  # its columns hold its efficiency
            thrusts[rotor] = actuators.asked_thrust[rotor]
        bounded = [min(thrust, ceiling) for thrust in thrusts]
        self._solver.state[:] = (*estimate.state_ahead, *actuators.servo_ahead, *bounded)
        ways = zip(actuators.servo_ahead, actuators.servo_free, strict=True)
        self._committed[:] = [(min(max(to, -most), most) - now) / committed for now, to in ways]

    def _weigh(self, estimate: Estimate, position: float, attitude: float, effort: float) -> None:
        damping = self._damp(estimate.actuators.thrust_ahead)
        self._solver.scale_weights(position, attitude, effort, damping)

    def _damp(self, thrusts: Quad) -> tuple[float, ...]:
        """Draws the servos of rotors at their ceiling to the last plan; the weights that this adds.

        Their best angle hangs on the curvature of cos α, which Gauss-Newton leaves out. Undamped,
        its iterations would throw them from side to side at every tick.
        """
        full = _FULL * self._able.max_thrust
        if not (any(self._saturated) or max(thrusts) > full):
            return ()
        pairs = zip(thrusts, self._saturated, strict=True)
        self._saturated = [_DAMPED_TICKS if f > full else max(left - 1, 0) for f, left in pairs]
        if self._jumped or not self._warm:
            return ()
        added = _DAMPING * np.sign(self._saturated)
        share = added / (_DAMPING + self._tuning.nmpc.weights.servo)
        self._y.servo += share * (self._solver.states[:, self._at.x.servo] - self._y.servo)
        return tuple(added.tolist())

    def _choose_start(self) -> None:
        if not self._warm:
            self._solver.start_from(0.0)
        if self._jumped if self._warm else self._recovery:
            self._solver.start_on_targets()

    def _first_command(self, estimate: Estimate) -> Command:
        """command = state + lead·rate, which inverts each actuator's lag."""
        actuators = estimate.actuators
        thrust = _led(actuators.asked_thrust, actuators.thrust_lead_s, self._thrust_rate)
        servo = _led(actuators.asked_servo, actuators.servo_lead_s, self._servo_rate)
        return Command(tuple(thrust), tuple(_past_friction(servo, actuators)))


def _led(states: Quad, lead_s: float, rates: Array) -> list[float]:
    return [now + lead_s * rate for now, rate in zip(states, rates.tolist(), strict=True)]


def _past_friction(wanted: list[float], actuators: ActuatorEstimate) -> list[float]:
    """Each command with the servo's deadband added, on the side to which it is to move.

    The band is crossed in a few ticks and not at once, or noise would throw it to and fro.
    """
    past = actuators.servo_command, actuators.slack, actuators.deadband
    return [
        angle + min(max(slack + _CROSSING * (angle - last), -band), band)
        for angle, last, slack, band in zip(wanted, *past, strict=True)
    ]
