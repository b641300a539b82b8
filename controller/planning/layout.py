"""The rows of the tables that the planner hands to its compiled part."""

from controller.types.layout import Layout


class _Step(Layout):
    """A step of the trajectory, and the move that rounds it. Vectors are in the world frame."""

    def __init__(self) -> None:
        self.time = self.take_one()
        self.half_duration = self.take_one()
        self.jump = self.take(6)  # the shift, and the turn


class Override(Layout):
    """How unwinding steers the smooth singularity rule at one node."""

    def __init__(self, rotors: int) -> None:
        self.weight = self.take_one()
        self.favoured = self.take_one()  # +1 or -1: the half of the rotors that is to point up
        self.aside = self.take_one()  # sideways thrust that cancels, in singular thrusts
        self.lead = self.take(rotors)  # and, for each rotor, some that does not


STEP = _Step()
