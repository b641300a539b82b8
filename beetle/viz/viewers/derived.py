"""Follows a flight's own channels, from a log or as it is flown, and gives the viewers' ones."""

import orjson

from beetle.log import codec, viewer_values
from beetle.log.changes import Changes, WorldReplay
from beetle.log.result import Result
from beetle.viz.viewers.channels import ARROWS_EVERY, EVERY, Events, Pictures, Sent
from controller.types.reference import Trajectory


class Derived:
    """What it gives is for the time `stamp`, which is that of the last tick, in nanoseconds."""

    def __init__(self, pictures: Pictures) -> None:
        self.ticks = self.stamp = 0
        self._pictures, self._events = pictures, Events()
        self._knots = b""
        self._trajectory: Trajectory | None = None
        self._world = WorldReplay()

    def follow(self, topic: str, stamp: int, data: bytes) -> Sent:
        if topic == "/trajectory":
            self._knots, self._trajectory = data, None
        elif topic == "/changes":
            self._world.apply(codec.decode(Changes, data))
        elif topic == "/plan":
            plan = codec.decode(codec.StoredPlan, data)
            yield from self._pictures.plan(viewer_values.time(self.stamp), plan)
        elif topic == "/tick" and self._knots:
            self.stamp = stamp
            if self.ticks % EVERY == 0:
                yield from self._picture(data)
            yield from self._events.tick(stamp, orjson.loads(data))
            self.ticks += 1

    def closing(self, result: Result | None) -> Sent:
        return self._events.closing(viewer_values.time(self.stamp), result)

    def _picture(self, data: bytes) -> Sent:
        now = viewer_values.time(self.stamp)
        self._trajectory = self._trajectory or codec.decode_trajectory(self._knots)
        tick = codec.decode_tick(data, self._trajectory, self._world.state)
        yield from self._pictures.tick(now, tick)
        if self.ticks % ARROWS_EVERY == 0:
            yield from self._pictures.arrows(now, tick)
        if not self.ticks:
            yield from self._pictures.opening(now)
