"""Whether the residual wrench is contact or model error. The learner and the control law both ask.

The answer, `Estimate.contact`, is a force sensor's, or else the task's declaration. Otherwise it is
by size: a wrench is contact if the errors that are not yet learnt could not explain it.
"""

from collections import deque
from enum import IntEnum
from math import hypot

from controller.estimation.estimate import SensedContact
from controller.native.kernel import Kernel
from controller.types.layout import FORCE, TORQUE
from controller.types.reference import Reference
from controller.types.robot import Array
from controller.types.signals import TICK, Phase
from controller.types.tuning import WrenchTuning

# A fast turn uncovers model errors so suddenly that they would pass for contact.
_FAST_TURN, _AFTER_FAST_TURN = 1.5, 1.5  # rad/s and s
_BEFORE_START = (Phase.PREFLIGHT, Phase.SPIN_UP, Phase.TAKEOFF, Phase.APPROACH)
_COPY_TICKS = 30  # ticks between copies; the oldest of three is from before a slow push began
_CONTACT_TICKS = 30  # ticks of contact, which noise does not keep up


class Declared(IntEnum):
    """Added to the probability of contact by size, which is then clipped to 0 and 1."""

    CALIBRATING = -2  # free, and before the task
    FREE = -1
    NOTHING = 0
    CONTACT = 1


class Declaration:
    """The way to the start is free, and so is a fast turn. A compliance may declare contact."""

    def __init__(self) -> None:
        self._turning_s = 0.0

    def update(self, phase: Phase, calibrated: bool, reference: Reference, rate: float) -> Declared:
        """`rate` is the one that the control law was last asked for."""
        if phase in _BEFORE_START:
            return Declared.CALIBRATING
        if not calibrated:
            return Declared.FREE
        self._turning_s = _AFTER_FAST_TURN if rate > _FAST_TURN else self._turning_s - TICK
        if self._turning_s > 0:
            return Declared.FREE
        compliance = reference.compliance if phase is Phase.TRACK else None
        expected = compliance and (compliance.expects_contact or any(compliance.press))
        return Declared.CONTACT if expected else Declared.NOTHING


def sensed(touch: SensedContact, tuning: WrenchTuning) -> Declared:
    force, torque = hypot(*touch.sensed[FORCE]), hypot(*touch.sensed[TORQUE])
    touched = force > tuning.force_threshold or torque > tuning.torque_threshold
    return Declared.CONTACT if touched else Declared.FREE


class Rollback:
    """Undoes what was learnt in the start of a contact, before its size gave it away."""

    def __init__(self, kernel: Kernel) -> None:
        self._learnt = kernel["theta"], kernel["theta_covariance"]
        self._contact = kernel["contact"]
        self._copies: deque[list[Array]] = deque(maxlen=3)
        self._free = self._held = 0

    def update(self, declared: Declared) -> None:
        if declared is not Declared.NOTHING:
            self._copies.clear()
        elif self._contact.item() < 0.5:
            if self._free % _COPY_TICKS == 0:
                self._copies.append([part.copy() for part in self._learnt])
            self._free, self._held = self._free + 1, 0
        else:
            self._held += 1
            if self._held == _CONTACT_TICKS and self._copies:
                for part, earlier in zip(self._learnt, self._copies[0], strict=True):
                    part[:] = earlier
                self._copies.clear()
