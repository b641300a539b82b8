"""The paper's integral term: the model error, from how far the robot is off its plan."""

from controller.types.rotation import add, canonical, conjugate, multiply
from controller.types.signals import TICK, Pose, State
from controller.types.tuning import IntegralTuning


class IntegralTerm:
    """`output` is a world force and a body torque. Clamping it is also the anti-windup."""

    def __init__(self, tuning: IntegralTuning) -> None:
        self._gains = tuning.force_gain + tuning.torque_gain
        self._limits = tuning.force_limit + tuning.torque_limit
        self._error: tuple[float, ...] = (0.0,) * 6
        self.output = [0.0] * 6

    def update(self, state: State, expected: Pose) -> None:
        turn = canonical(multiply(conjugate(expected.orientation), state.orientation))
        error = add(state.position, expected.position, -1.0) + turn[1:]
        terms = zip(self.output, self._gains, self._error, error, self._limits, strict=True)
        self.output = [
            min(max(output + gain * TICK * (before + now) / 2, -limit), limit)
            for output, gain, before, now, limit in terms
        ]
        self._error = error
