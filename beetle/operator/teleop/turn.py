"""Shared control of a valve: the robot makes the full turn that a wrist cannot."""

from dataclasses import dataclass
from math import asin, copysign, hypot, pi

from controller.types.rotation import (
    Quat,
    Vec3,
    canonical,
    conjugate,
    from_rotation_vector,
    from_rpy,
    multiply,
    scaled,
)

FACING_VALVE = from_rpy(0.0, pi / 2, 0.0)
TURN_SECONDS = 30.0
MIN_SECONDS = 5.0

# On the vector part of a quaternion, which is the sine of half the angle.
AIMED = 0.2
TWISTED = 0.4
MET = 0.1


@dataclass(frozen=True, slots=True)
class Turn:
    """One turn about the tool's axis, from the attitude `start` at `time`; `sense` is ±1."""

    time: float
    start: Quat
    sense: float

    @property
    def rate(self) -> Vec3:
        return (0.0, 0.0, self.sense * 2 * pi / TURN_SECONDS)

    def orientation(self, time: float) -> Quat:
        """q(t) = start ⊗ exp(rate·(t - t₀)), with `rate` in the tool's frame."""
        return multiply(self.start, from_rotation_vector(scaled(self.rate, time - self.time)))

    def is_over(self, time: float, tool: Quat, hand: Quat | None) -> bool:
        """After the full turn, or earlier where the tool comes round to the hand's attitude."""
        elapsed = time - self.time
        met = hand is not None and hypot(*multiply(conjugate(tool), hand)[1:]) < MET
        return elapsed >= TURN_SECONDS or (elapsed >= MIN_SECONDS and met)


def turn_asked_by(hand: Quat, time: float) -> Turn | None:
    """The turn that a hand asks for by pointing along +x and twisting past about 47°."""
    _, x, y, z = canonical(multiply(conjugate(FACING_VALVE), hand))
    if hypot(x, y) >= AIMED or abs(z) <= TWISTED:
        return None
    start = multiply(FACING_VALVE, from_rpy(0.0, 0.0, 2 * asin(z)))
    return Turn(time, start, copysign(1.0, z))
