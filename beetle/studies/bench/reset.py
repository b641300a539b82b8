"""Times a reset of a Simulation against that Simulation's own tick."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import median
from time import perf_counter

from beetle.simulation import Simulation

_RESETS = 20  # in a round
_TICKS = 20  # before each


@dataclass(frozen=True)
class ResetTimes:
    """Medians. The reset is to a new seed, and includes the first tick, which it returns."""

    ms: float
    ticks: float


def time_reset(scenario: str, tuning: str, plant: str | None, rounds: int) -> ResetTimes:
    resets, ticks = [], []
    with Simulation(scenario, tuning=tuning, plant=plant) as simulation:
        simulation.reset()
        for seed in range(1, rounds * _RESETS + 1):
            ticks += [_seconds(simulation.step) for _ in range(_TICKS) if not simulation.done]
            resets.append(_seconds(partial(simulation.reset, seed)))
    return ResetTimes(median(resets) * 1e3, median(resets) / median(ticks))


def _seconds(call: Callable[[], object]) -> float:
    begun = perf_counter()
    call()
    return perf_counter() - begun
