"""A flight's ticks as the messages of its channels, for the log and the live view."""

from collections.abc import Callable
from functools import cache

from beetle.log import codec
from beetle.log.changes import Changes, changes_between
from beetle.log.records import Header, Tick
from beetle.log.sensor_messages import messages
from beetle.log.viewer_schemas import SCHEMAS
from controller.types.reference import Trajectory
from controller.types.robot import Array
from hw_interface.world_state import NO_WORLD

PLAN_EVERY = 10  # ticks

Channel = tuple[str, str]  # its topic, and its schema's name
Message = tuple[Channel, int, bytes]  # with nanoseconds on the link's clock, and JSON

TICK: Channel = "/tick", "beetle.Tick"
TRAJECTORY: Channel = "/trajectory", "beetle.Trajectory"
PLAN: Channel = "/plan", "beetle.Plan"
CHANGES: Channel = "/changes", "beetle.Changes"
_RECORDS = {
    TICK[1]: codec.StoredTick,
    TRAJECTORY[1]: codec.StoredTrajectory,
    PLAN[1]: codec.StoredPlan,
    CHANGES[1]: Changes,
}


@cache
def schema(name: str) -> bytes:
    kind = _RECORDS.get(name)
    return codec.encode(codec.for_viewers(codec.schema(kind)) if kind else SCHEMAS[name])


class TickMessages:
    """The trajectory and the world are given where they differ from the last tick that it saw.

    `channels` are those known beforehand. The sensors' show with their first readings.
    """

    def __init__(self, header: Header, plan: Callable[[], Array] | None) -> None:
        self._plan, self._simulated = plan, bool(header.plant)
        self.channels = [TICK, TRAJECTORY, *[PLAN] * bool(plan), *[CHANGES] * self._simulated]
        self.ticks = 0
        self._trajectory: Trajectory | None = None
        self._world = NO_WORLD
        self._sensors_seen: set[str] = set()

    def add(self, tick: Tick, batch: list[Message]) -> None:
        stamp = max(round(tick.sensors.time * 1e9), 0)
        if tick.reference.trajectory is not self._trajectory:
            self._trajectory = tick.reference.trajectory
            batch.append((TRAJECTORY, stamp, codec.encode({"knots": self._trajectory.knots})))
        if self._simulated and tick.truth and (world := tick.truth.world) is not self._world:
            changes, self._world = changes_between(self._world, world), world
            batch.append((CHANGES, stamp, codec.encode(changes)))
        batch.append((TICK, stamp, codec.encode_tick(tick)))
        for name, reading in tick.readings.to_log() if tick.readings else ():
            first = name not in self._sensors_seen
            self._sensors_seen.add(name)
            for topic, kind, content in messages(name, reading, stamp, first):
                batch.append(((topic, kind), stamp, codec.encode(content)))
        self.ticks += 1
        if self._plan and self.ticks % PLAN_EVERY == 0 and len(poses := self._plan()):
            batch.append((PLAN, stamp, codec.encode_plan(poses)))
