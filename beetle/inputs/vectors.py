"""Vectors and samples that a user's program hands over, checked and copied into tuples."""

from collections.abc import Iterable
from typing import Any

from beetle.errors import InputError
from controller.types.signals import OdometrySample


def copied_odometry(sample: OdometrySample) -> OdometrySample:
    velocity, covariance = getattr(sample, "velocity", None), getattr(sample, "covariance", None)
    return OdometrySample(
        float(sample.time),
        floats(sample.position, 3, "position"),
        floats(sample.orientation, 4, "orientation"),
        None if velocity is None else floats(velocity, 3, "velocity"),
        None if covariance is None else floats(covariance, 36, "covariance"),
    )


def floats(values: Iterable[float], count: int, name: str) -> Any:
    """A tuple, from any sequence of `count` numbers. Raises InputError."""
    try:
        numbers = tuple(map(float, values))
    except (TypeError, ValueError):
        numbers = ()
    if len(numbers) != count:
        raise InputError(f"{name} must be {count} numbers, not {values!r}")
    return numbers
