"""The rows of the tables that the planner hands to its compiled part."""

from controller.types.layout import Layout


class _Step(Layout):
    """A step of the trajectory, and the move that rounds it. Vectors are in the world frame."""

    def __init__(self) -> None:
        self.time = self.take_one()
        self.half_duration = self.take_one()
        self.jump = self.take(6)  # the shift, and the turn


class _Override(Layout):
    """How unwinding steers the smooth singularity rule at one node."""

    def __init__(self) -> None:
        self.weight = self.take_one()
        self.favoured = self.take_one()  # +1 or -1: the pair that is to point up
        self.cancelling = self.take_one()  # sideways thrust that cancels within a pair
        self.first_lead = self.take_one()  # and, for each pair, some that does not
        self.second_lead = self.take_one()


STEP, OVERRIDE = _Step(), _Override()
