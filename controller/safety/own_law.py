"""A user's control law: what it is given, and what counts as its answer."""

from collections.abc import Callable
from functools import partial
from inspect import signature, unwrap
from math import isfinite, log1p
from traceback import walk_tb
from typing import Any, Protocol

import numpy as np

from controller.estimation.estimate import Estimate
from controller.planning.allocation import Allocator
from controller.types.layout import BODY, FORCE, TORQUE, WRENCH
from controller.types.learnt_model import LearntModel
from controller.types.robot import Array, Capability, Robot
from controller.types.rotation import Vec3, rotate
from controller.types.signals import TICK, Command, Quad, State, Wrench
from controller.types.tuning import Tuning


class Law(Protocol):
    """`command(status, reference)` or `command(status, reference, model)` gives a Command.

    The filter, the supervisor and the actuator limits stay around it. It flies from take-off to
    touchdown, or until a failsafe: then the NMPC lands.
    """

    @property
    def command(self) -> Callable[..., Command]: ...


def takes_model(law: Law) -> bool:
    """Whether its `command` needs a third argument. Raises TypeError if it fits neither form."""
    if not callable(command := getattr(law, "command", None)):
        raise TypeError("it has no method `command(status, reference, model)`")
    try:
        form = signature(command)
    except ValueError:  # compiled code need not tell
        return False
    for count in (2, 3):
        try:
            form.bind(*[None] * count)
        except TypeError:
            continue
        return count == 3
    raise TypeError("its `command` must take (status, reference) or (status, reference, model)")


def ask(law: Law, rotors: int, *arguments: object) -> Command | str:
    """A finite command, or why there is none. Whatever a law does, the robot must come down."""
    try:
        answer = law.command(*arguments)
    except (Exception, SystemExit) as error:
        return f"the control law raised {error!r}{_place(error, law)}"
    try:
        thrust, servo = tuple(map(float, answer.thrust)), tuple(map(float, answer.servo))
    except Exception:
        return f"the control law gave no usable command: {type(answer).__name__} holds no numbers"
    if not len(thrust) == len(servo) == rotors:
        return f"the control law gave no usable command: it needs {rotors} thrusts and servo angles"
    if not all(map(isfinite, thrust + servo)):
        return "the control law gave no usable command: a number is not finite"
    return Command(thrust, servo)


def _place(error: BaseException, law: Law) -> str:
    """The last line of the law's own file that the error passed through."""
    _, *frames = ((at.f_code.co_filename, line) for at, line in walk_tb(error.__traceback__))
    code = getattr(unwrap(law.command), "__code__", None)  # a decorator may be in another file
    own = [
        f" at {f}:{line}" for f, line in frames if f == (code.co_filename if code else frames[0][0])
    ]
    return own[-1] if own else ""


class ModelSource:
    """Makes each tick's LearntModel. With the tuning's learning off, the body is nominal."""

    def __init__(self, robot: Robot, tuning: Tuning) -> None:
        self._nominal, self._inertia = robot.allocation_matrix(), np.array(robot.inertia)
        self._learns, self._allocator = tuning.learning.enabled, Allocator(robot, tuning)

    def model(self, estimate: Estimate, able: Capability, last: Command) -> LearntModel:
        actuators = estimate.actuators
        matrix = np.array(estimate.allocation if self._learns else self._nominal)
        matrix, thrust = matrix.reshape(WRENCH.size, -1), list(actuators.thrust_ahead)
        for rotor, share in able.efficiency.items():  # as for the NMPC: its columns are scaled
            matrix[:, 2 * rotor : 2 * rotor + 2] *= share
            thrust[rotor] = actuators.asked_thrust[rotor]
        ahead: Any = estimate.state_ahead
        bias: Any = estimate.bias
        return LearntModel(
            matrix,
            self._inertia * (estimate.inertia_scale if self._learns else 1.0),
            Wrench(bias[FORCE], rotate(estimate.state.orientation, bias[TORQUE])),
            actuators.thrust_dead_time,
            _lag(actuators.thrust_lead_s),
            actuators.thrust_dead_time + actuators.committed_s,
            _lag(actuators.servo_lead_s),
            State(*(ahead[at] for at in (BODY.position, BODY.velocity, BODY.attitude, BODY.rate))),
            tuple(thrust),
            actuators.servo_ahead,
            partial(self._allocate, matrix, last.servo),
        )

    def _allocate(self, matrix: Array, near: Quad, force: Vec3, torque: Vec3) -> Command:
        self._allocator.model[:] = matrix
        self._allocator.invert()
        return self._allocator.allocate(force, torque, near)


def _lag(lead_s: float) -> float:
    """The time constant T, from lead = TICK / (1 - exp(-TICK / T))."""
    return -TICK / log1p(-TICK / lead_s)
