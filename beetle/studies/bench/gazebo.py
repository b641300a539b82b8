"""Times a flight in Gazebo against Gazebo alone, on the same world and for as many steps."""

import tempfile
from dataclasses import dataclass
from statistics import median
from time import perf_counter

from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.flight.runner import run
from controller.types.signals import TICK
from hw_interface.sim.gazebo import search
from hw_interface.sim.gazebo.assets import loadable
from hw_interface.sim.gazebo.server import Gazebo
from hw_interface.sim.gazebo.world import physics_only
from plugins_py.laws import STEP


@dataclass(frozen=True)
class GazeboTimes:
    """Medians over the rounds, of wall time. Alone, the server has no system but Physics."""

    release: str
    flight_s: float  # from the call to the last tick, with the log on
    alone_s: float  # from the server's start to its end
    ratio: float
    # Without the start, which is mostly Gazebo's wait for other servers.
    flight_tick_ms: float
    alone_tick_ms: float


def time_gazebo(scenario: str, tuning: str, plant: str | None, rounds: int) -> GazeboTimes:
    """Raises LinkError without Gazebo."""
    release = search.find().release.name
    setup = prepare(scenario, backend=Backend("gazebo"), tuning=tuning, plant=plant)
    world, rows = physics_only(loadable(setup.scene.sdf)), []
    for _ in range(rounds):
        flight, ticks, tick = _time_flight(scenario, tuning, plant)
        alone, start = _time_alone(world, round(ticks * TICK / STEP)), _time_alone(world, 1)
        rows.append((flight, alone, flight / alone, tick * 1e3, (alone - start) / ticks * 1e3))
    return GazeboTimes(release, *map(median, zip(*rows, strict=True)))


def _time_flight(scenario: str, tuning: str, plant: str | None) -> tuple[float, int, float]:
    """Its seconds, its ticks, and the mean seconds of one."""
    ends: list[float] = []
    with tempfile.TemporaryDirectory(prefix="beetle-") as out:
        begun = perf_counter()
        result = run(
            scenario,
            backend="gazebo",
            tuning=tuning,
            plant=plant,
            out=out,
            report=False,
            progress=lambda _: ends.append(perf_counter()),
        )
    if result.end != "completed":
        raise InputError(f"{scenario} ends as {result.end} in Gazebo; time a flight that completes")
    return ends[-1] - begun, len(ends), (ends[-1] - ends[0]) / (len(ends) - 1)


def _time_alone(world: str, steps: int) -> float:
    gazebo = Gazebo(private=True)
    try:
        begun = perf_counter()
        gazebo.run_server(world, steps)
        return perf_counter() - begun
    finally:
        gazebo.stop()
