"""Spreads the window's pushes and drags over 0.3 s.

Gazebo applies a wrench for one step. While dragging, Harmonic's window sends about one a tick and
Jetty's several, and a window that lags sends its backlog at once, which hits as hard as a crash. So
our server takes wrenches on another topic, and they pass through here. One keeps its impulse, and a
stream counts as one a tick at most.
"""

from collections import defaultdict, deque
from itertools import chain
from typing import Any

from controller.types.rotation import ZERO, add
from hw_interface.sim.gazebo.world import SPREAD_WRENCHES
from plugins_py.common.topics import message_type, set_vector, valid_name, vector

_EntityWrench = message_type("entity_wrench", "EntityWrench")
_TICKS = 30


class PushSpreader:
    def __init__(self, node: Any, world: str) -> None:
        self._node, self._topic = node, valid_name(f"/world/{world}/wrench")
        self._arrived: deque[Any] = deque()  # from another thread
        self._acting: deque[list[Any]] = deque(maxlen=_TICKS)  # by the tick that they came in
        self._publisher = node.advertise(SPREAD_WRENCHES, _EntityWrench)
        node.subscribe(_EntityWrench, self._topic, self._arrived.append)

    def tick(self) -> None:
        self._acting.append([self._arrived.popleft() for _ in range(len(self._arrived))])
        points: dict[tuple[bytes, bytes], list[Any]] = defaultdict(list)  # by link and offset
        for message in chain.from_iterable(self._acting):
            place = message.entity, message.wrench.force_offset
            points[place[0].SerializeToString(), place[1].SerializeToString()].append(message)
        for messages in points.values():
            force, torque, share = ZERO, ZERO, 1 / max(_TICKS, len(messages))
            for message in messages:
                force = add(force, vector(message.wrench.force), share)
                torque = add(torque, vector(message.wrench.torque), share)
            spread = _EntityWrench(entity=message.entity, wrench=message.wrench)
            set_vector(spread.wrench.force, force)
            set_vector(spread.wrench.torque, torque)
            self._publisher.publish(spread)

    def close(self) -> None:
        self._node.unsubscribe(self._topic)
