"""The paper's integral term: the model error, from how far the robot is off its plan."""

from controller.types.layout import NO_WRENCH
from controller.types.rotation import add, canonical, conjugate, multiply
from controller.types.signals import TICK, Pose, State
from controller.types.tuning import IntegralTuning


class IntegralTerm:
    """output = gain·∫ e dt, by the trapezoid rule (section V-A).

    e is the position's error in the world frame and the error quaternion's vector part, so `output`
    is a world force and a body torque. Clamping it is also the anti-windup.
    """

    def __init__(self, tuning: IntegralTuning) -> None:
        self._gains = tuning.force_gain + tuning.torque_gain
        self._limits = tuning.force_limit + tuning.torque_limit
        self._error: tuple[float, ...] = NO_WRENCH
        self.output = list(NO_WRENCH)

    def update(self, state: State, expected: Pose) -> None:
        _, *turn = canonical(multiply(conjugate(expected.orientation), state.orientation))
        error = (*add(state.position, expected.position, -1.0), *turn)
        terms = zip(self.output, self._gains, self._error, error, self._limits, strict=True)
        self.output = [
            min(max(output + gain * TICK * (before + now) / 2, -limit), limit)
            for output, gain, before, now, limit in terms
        ]
        self._error = error
