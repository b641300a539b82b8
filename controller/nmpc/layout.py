"""The solver's vectors, by name. The problem is built from these, and Python fills them by these.

The models differ in their states: `commands` has the external wrench, and `rates` the thrusts.
"""

from controller.types.layout import WRENCH, Body, Layout, span
from controller.types.terms import TermSizes


class States(Body):
    def __init__(self, rotors: int, thrusts: int, wrench: int) -> None:
        super().__init__()
        self.servo = self.take(rotors)
        self.thrust = self.take(thrusts)
        self.external = self.take(wrench)  # a world force, a body torque


class Inputs(Layout):
    def __init__(self, rotors: int) -> None:
        self.thrust = self.take(rotors)
        self.servo = self.take(rotors)


class Parameters(Layout):
    def __init__(self, rotors: int, terms: TermSizes | None) -> None:
        self.attitude_reference = self.take(4)
        self.disturbance = self.take(WRENCH.size)  # a world force, a body torque
        self.offset = self.take(3)  # of the point that the cost watches
        self.mass = self.take_one()
        self.gravity = self.take_one()
        self.inertia = self.take(3)  # its diagonal
        self.servo_lag = self.take_one()
        self.allocation = self.take(WRENCH.size * 2 * rotors)  # row by row
        self.push = self.take(3)  # a world force at the tool, whose torque the model works out
        self.tool = self.take(3)
        self.rotor_positions = self.take(3 * rotors)
        self.spin_momenta = self.take(rotors)
        self.spinning_scale = self.take_one()
        self.inertia_scale = self.take_one()
        self.step = self.take_one()  # s to the next node
        # A servo's rate is free·input + committed: the plan cannot move one in its dead time.
        self.servo_free = self.take(rotors)
        self.servo_committed = self.take(rotors)
        if terms:
            self.ahead = self.take_one()  # s from now
            # Gates, 0 or 1: the user's reference is flown; the robot is well off the floor; and
            # the node is far enough ahead for a hard constraint.
            self.tracking, self.aloft, self.reachable = (self.take_one() for _ in range(3))
            self.term_values = self.take(terms.parameters)


class Outputs(Layout):
    """What the cost compares with its targets. The last node has only the first `terminal`.

    A move is a rate or, in the `commands` model, the servo's command less its angle.
    """

    def __init__(self, rotors: int, thrusts: int, added: int) -> None:
        self.added = self.take(added)  # a user's costs, whose targets are 0 and weights 1
        self.position = self.take(3)
        self.velocity = self.take(3)
        self.attitude = self.take(3)  # the error quaternion's vector part, whose target is 0
        self.rate = self.take(3)
        self.servo = self.take(rotors)
        self.thrust = self.take(rotors)
        self.servo_move = self.take(rotors)
        self.thrust_move = self.take(thrusts)
        self.effort = span(self.thrust, self.thrust_move)
        self.terminal = slice(0, self.servo.stop + thrusts)  # those of the states alone


class Bounded(Layout):
    """The states that have bounds, under their names in `States`."""

    def __init__(self, rotors: int, thrusts: int) -> None:
        self.velocity = self.take(3)
        self.rate = self.take(3)
        self.servo = self.take(rotors)
        self.thrust = self.take(thrusts)
        self.speeds = span(self.velocity, self.rate)


class Layouts:
    """x, u, p and y are acados' letters."""

    def __init__(self, rotors: int, model: str, terms: TermSizes | None = None) -> None:
        thrusts, wrench = {"commands": (0, WRENCH.size), "rates": (rotors, 0)}[model]
        self.x, self.u = States(rotors, thrusts, wrench), Inputs(rotors)
        self.p, self.bounded = Parameters(rotors, terms), Bounded(rotors, thrusts)
        self.y = Outputs(rotors, thrusts, terms.costs if terms else 0)
