"""The effector-centric NMPC: sets up each tick's problem, and reads the command from its plan.

What depends on the model is in `commands.py` and `rates.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import cos, hypot, sin
from operator import add as plus
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from controller.estimation.estimate import Estimate
from controller.nmpc.integral import IntegralTerm
from controller.nmpc.solver import Solver
from controller.nmpc.terms import TermsInFlight
from controller.planning.allocation import Allocator
from controller.types.layout import WRENCH, Layout
from controller.types.reference import Displacement, Reference
from controller.types.robot import Array, Capability, Robot
from controller.types.rotation import (
    Vec3,
    add,
    arc,
    from_rotation_vector,
    multiply,
    rotate,
    scaled,
)
from controller.types.signals import TICK, Command, Pose, State
from controller.types.tuning import Tuning

_UNBOUNDED = 10.0  # rad
_SOFTEST, _GENTLEST = 0.5, 2.0  # times the weights on the pose and on the actuators
# On position and attitude while servos unwind: the force that they lack is made by leaning.
_UNWINDING = (14.0, 0.3)
_PRESSING = 8.0  # on position, while friction holds the tool back from its line
_CALM = 0.05  # of the ringing
_CONTACT_MEMORY = 1.5  # s in which the weights of contact fade
RECOVERY_TICKS = 30  # after a failed solve


class Interaction(NamedTuple):
    """How the robot meets its surroundings in this tick."""

    external: Sequence[float]  # the world force and body torque that are to be cancelled
    uncompensated_force: Vec3  # on the tool: not cancelled, but it must not buckle the robot
    displacement: Displacement
    contact: float  # from 0 to 1, if its wrench is cancelled
    pressing: float  # from 0 to 1


class Nmpc(ABC):
    solver_type: ClassVar[type[Solver]]
    # Whether a command starts from where the actuators are going, and so holds any earlier probe.
    integrates: ClassVar[bool]

    def __init__(self, robot: Robot, tuning: Tuning, terms: TermsInFlight | None = None) -> None:
        self._tuning, self._tool, self._rotors = tuning, robot.tool_position, robot.rotors
        self._nominal = robot.allocation_matrix().ravel().tolist()
        self._terms = terms
        self._solver = self.solver_type(robot, tuning.nmpc, terms.terms if terms else None)
        self._allocator = Allocator(robot, tuning)
        at = self._at = self._solver.at
        self._warm = False  # there is a plan to start from
        self._recovery = 0  # ticks that are left
        self._contact = 0.0
        self._integral = IntegralTerm(tuning.integral)
        self._servo_limit = tuning.nmpc.limits.servo_on(robot)
        self._able = Capability(0.0)
        # Views of the solver's columns, by name. Taking one costs as much as filling it.
        p = self._p = _columns(self._solver.parameters, at.p)
        y = self._y = _columns(self._solver.targets, at.y)
        self._x = _columns(self._solver.state, at.x)
        self._first_rate = y.rate[0]
        self._model_columns = self._allocator.model.reshape(WRENCH.size, -1, 2)
        scales = self._scales = np.array([p.inertia_scale[0], p.spinning_scale[0]])

        self._take_model = self._solver.copier(
            (p.allocation, self._allocator.model.reshape(-1)),
            (p.inertia_scale, scales[:1]),
            (p.spinning_scale, scales[1:]),
        )
        planned = self._allocator.targets
        self._take_targets = self._solver.copier(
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

    def plan(self) -> Array:
        states, x = self._solver.states[: None if self._warm else 0], self._at.x
        return np.concatenate((states[:, x.position], states[:, x.attitude]), axis=1)

    def prediction(self) -> list[Vec3]:
        poses = map(self._pose, self._solver.states.tolist() if self._warm else [])
        return [add(pose.position, rotate(pose.orientation, self._tool)) for pose in poses]

    def pause(self, state: State) -> None:
        """Something else commands the actuators in this tick, so the last plan is out of date."""
        self._warm, self._first_rate[:] = False, state.rate

    def command(
        self,
        estimate: Estimate,
        able: Capability,
        reference: Reference,
        interaction: Interaction,
        ringing: float,
    ) -> Command | None:
        """None if the solve failed; the next call then starts afresh.

        `ringing` is from 0 to 1. A loop that rings gives up stiffness and keeps its damping, and
        no touch may then raise its gains.
        """
        if able is not self._able and able != self._able:
            self._able = able
            self._restrict()
        self._integrate(estimate.state)
        self._set_model(estimate)
        errors = map(plus, estimate.bias, self._integral.output)
        known = list(map(plus, errors, interaction.external))
        self._set_problem(estimate, reference, known, interaction)
        if terms := self._terms:
            terms.fill(self._p, self._allocator.times, estimate, self._tuning.learning.enabled)

        in_contact = self._tuning.nmpc.weights.in_contact
        effort = max(in_contact, 1.0) if ringing > _CALM else in_contact
        soft, unwinding = _SOFTEST**ringing, self._allocator.unwinding * (ringing <= _CALM)
        position, attitude = _UNWINDING
        self._contact = max(interaction.contact, self._contact * (1 - TICK / _CONTACT_MEMORY))
        effort = effort**self._contact * _GENTLEST**ringing
        held = _PRESSING ** (interaction.pressing * (1 - ringing))
        self._weigh(estimate, soft * held * position**unwinding, soft * attitude**unwinding, effort)

        self._choose_start()
        self._warm = self._solver.solve()
        if terms and not terms.check(self._warm, self._solver.hard_slacks()):
            self._warm, self._recovery = False, RECOVERY_TICKS
            return self.command(estimate, able, reference, interaction, ringing)  # without them
        self._recovery = max(self._recovery - 1, 0) if self._warm else RECOVERY_TICKS
        return self._first_command(estimate) if self._warm else None

    @abstractmethod
    def _bound_actuators(self) -> None:
        """To what `_able` allows."""

    @abstractmethod
    def _set_problem(
        self, estimate: Estimate, reference: Reference, known: list[float], interaction: Interaction
    ) -> None:
        """The first state and the targets. `known` is all of the wrench that is to be cancelled."""

    @abstractmethod
    def _weigh(self, estimate: Estimate, position: float, attitude: float, effort: float) -> None:
        """Multiplies the tuning's weights."""

    @abstractmethod
    def _choose_start(self) -> None:
        """Moves the linearisation point, if the last plan will not do."""

    @abstractmethod
    def _first_command(self, estimate: Estimate) -> Command: ...

    def _restrict(self) -> None:
        # A servo that does not follow may lie beyond its bound, and no plan could bring it back.
        stuck, servo = self._able.stuck, self._at.bounded.servo
        free = max(_UNBOUNDED, self._servo_limit)
        most = [free if i in stuck else self._servo_limit for i in range(self._rotors)]
        self._solver.state_high[:, servo] = most
        self._solver.state_low[:, servo] = np.negative(most)
        self._allocator.avoid_singularities(not self._able.no_reserve)
        self._bound_actuators()

    def _set_model(self, estimate: Estimate) -> None:
        """A weak rotor's columns are scaled. For the targets, a stuck one pushes along one line."""
        able = self._able
        if self._tuning.learning.enabled:
            self._allocator.set_model(*estimate.allocation)
            self._scales[0], self._scales[1] = estimate.inertia_scale, estimate.spinning_scale
        else:
            self._allocator.set_model(*self._nominal)
        columns = self._model_columns
        for rotor, share in able.efficiency.items():
            columns[:, rotor] *= share
        self._take_model()
        for rotor, angle in able.stuck.items():
            axis = np.array([sin(angle), cos(angle)])
            columns[:, rotor] = np.outer(columns[:, rotor] @ axis, axis)
        for rotor in able.useless:
            columns[:, rotor] = 0
        self._allocator.invert()

    def _set_targets(self, estimate: Estimate) -> None:
        """From the allocator's last plan."""
        able, targets = self._able, self._allocator.targets
        for servo, angle in able.stuck.items():
            targets.servo[:, servo] = angle
        if able.efficiency or able.stuck:
            np.minimum(targets.thrust, able.max_thrust, out=targets.thrust)
            # A dead rotor is told what the supervisor wants, and makes a little of that.
            for rotor in able.efficiency.keys() & able.useless:
                targets.thrust[:, rotor] = estimate.actuators.asked_thrust[rotor]
                targets.servo[:, rotor] = estimate.actuators.servo[rotor]
        self._take_targets()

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
