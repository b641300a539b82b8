"""Times the planner in cluttered rooms, and may fly each route."""

import json
import tempfile
from dataclasses import dataclass
from math import ceil, inf
from pathlib import Path
from statistics import median
from time import perf_counter

from beetle.errors import InputError
from beetle.flight.routes.api import Routes
from beetle.flight.runner import run
from beetle.log import Tick
from beetle.studies.bench.rooms import FLOOR, START, Room, room
from controller.types.signals import Pose
from hw_interface.model.scene import ROBOT
from hw_interface.world_state import is_within


@dataclass(frozen=True)
class RouteFigures:
    """A time includes reading the room and building the collision model."""

    rooms: int
    found: int
    median_s: float
    longest_s: float
    untouched: int | None  # flights that completed and touched only the floor, to start and land
    least_clearance_m: float | None  # in the scored parts, with the tool and the propellers


def time_routes(rooms: int, tuning: str, plant: str | None, fly: bool) -> RouteFigures:
    """Of the rooms with the seeds from 0."""
    times, found, flights = [], 0, []
    with tempfile.TemporaryDirectory(prefix="beetle-") as name:
        world = Path(name, "room.sdf")
        for seed in range(rooms):
            world.write_text((drawn := room(seed)).sdf)
            begun = perf_counter()
            routes = Routes.in_world(world, tuning=tuning)
            try:
                seconds = routes.find(Pose(START), Pose(drawn.goal)).end_time
            except InputError:
                continue
            finally:
                times.append(perf_counter() - begun)
            found += 1
            if fly:
                watch = _Watch(routes)
                file = _scenario(world, drawn, seconds)
                end = run(file, tuning=tuning, plant=plant, seed=seed, out=None, progress=watch).end
                flights.append((end == "completed" and not watch.touched, watch.clearance))
    untouched = sum(clean for clean, _ in flights) if fly else None
    least = min((clearance for _, clearance in flights), default=None)
    return RouteFigures(rooms, found, median(times), max(times), untouched, least)


def _scenario(world: Path, drawn: Room, seconds: float) -> Path:
    path = [
        {"t": 0, "position": START},
        {"t": ceil(seconds), "position": drawn.goal, "planned": True},
    ]
    file = world.with_suffix(".yaml")
    file.write_text(json.dumps({"world": world.name, "plant": "measured", "path": path}))
    return file


class _Watch:
    """The propellers have no collision shape in the simulator, so their clearance is measured."""

    def __init__(self, routes: Routes) -> None:
        self._routes, self.touched, self.clearance = routes, False, inf

    def __call__(self, tick: Tick) -> None:
        assert tick.truth
        others = [one.second for one in tick.truth.contacts if is_within(one.first, ROBOT)]
        self.touched |= any(tick.scored or not is_within(other, FLOOR) for other in others)
        if tick.scored:
            self.clearance = min(self.clearance, self._routes.clearance(tick.truth.tool))
            self.touched |= self.clearance <= 0
