"""What is searched: a factor on each of a few figures, none of which needs a new solver."""

from collections.abc import Sequence
from functools import reduce
from math import exp
from typing import Any

from controller.types.tuning import Tuning

Figure = float | tuple[float, ...]
Gains = tuple[tuple[str, Figure], ...]  # tuning keys and their values; () is the start

_WEIGHTS = ("position", "velocity", "attitude", "rate", "servo_lead", "thrust_lead")


def searched(tuning: Tuning) -> Gains:
    """Less what is switched off or zero, which no factor changes."""
    keys = [f"nmpc.weights.{name}" for name in _WEIGHTS]
    if tuning.learning.enabled:
        keys += ["learning.force_drift", "learning.torque_drift"]
    if tuning.integral.enabled:
        keys += ["integral.force_gain", "integral.torque_gain"]
    found: list[tuple[str, Any]] = [(key, reduce(getattr, key.split("."), tuning)) for key in keys]
    return tuple((key, value) for key, value in found if any(parts(value)))


def scaled(start: Gains, logs: Sequence[float]) -> Gains:
    """Each figure times e^log, to three digits: what is flown is what is written."""

    def times(value: Figure, log: float) -> Figure:
        numbers = tuple(float(f"{part * exp(log):.3g}") for part in parts(value))
        return numbers if isinstance(value, tuple) else numbers[0]

    return tuple((key, times(value, log)) for (key, value), log in zip(start, logs, strict=True))


def parts(value: Figure) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)
