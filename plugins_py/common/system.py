"""What the robot's Gazebo systems have in common, and the signals that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from math import isfinite
from typing import Any

from plugins_py.common import topics
from plugins_py.common.bindings import Link, Model, Node, Vector3d
from plugins_py.common.vectors import ZERO, Vec, add, add_cross

MICROSECOND = timedelta(microseconds=1)


@dataclass
class Bus:
    """One robot's signals. Its systems all run in the server's one interpreter, in turn."""

    systems: dict[str, Any] = field(default_factory=dict)  # by name, in the order that they run
    error: str | None = None  # of the first one that raised
    locked: bool = False  # a host is in lockstep, and the command topic is ignored
    thrust: Sequence[float] = ()  # commands, as fractions of max_thrust
    servo: Sequence[float] = ()
    grip: float | None = None
    load: tuple[Vec, Vec] | None = None  # the host's, in the world, about the centre of gravity
    # What our own systems have applied, summed over a tick's steps, about the world's origin.
    force: Vec = ZERO
    torque: Vec = ZERO

    def push(self, link: Any, origin: Vec, force: Vec, torque: Vec, ecm: Any) -> None:
        """Apply a wrench at a link's origin for one step, so that it does not count as contact."""
        link.add_world_wrench(ecm, Vector3d(*force), Vector3d(*torque))
        self.force = add(self.force, force)
        self.torque = add_cross(add(self.torque, torque), origin, force)


_buses: dict[int, Bus] = {}


class Parameters:
    """The children of a <plugin> block. sdformat would read a missing or garbled one as 0."""

    def __init__(self, element: Any, prefix: str = "") -> None:
        self._element, self._prefix = element, prefix

    def words(self, name: str, default: str | None = None) -> list[str]:
        if self._element.has_element(self._prefix + name):
            return str(self._element.get_string(self._prefix + name)).split()
        if default is None:
            raise ValueError(f"{self.words('module_name')[0]} needs <{name}>")
        return default.split()

    def numbers(self, name: str, count: int, default: str | None = None) -> list[float]:
        words = self.words(name, default)
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = []
        if len(values) != count or not all(map(isfinite, values)):
            raise ValueError(f"<{name}> must be {count} finite number(s), not {' '.join(words)!r}")
        return values

    def positive(self, name: str, default: str | None = None) -> float:
        (value,) = self.numbers(name, 1, default)
        if value <= 0:
            raise ValueError(f"<{name}> must be above 0, not {value:g}")
        return value

    def at_least_zero(self, name: str, count: int) -> list[float]:
        """Zeros if they are left out."""
        values = self.numbers(name, count, "0 " * count)
        if min(values) < 0:
            raise ValueError(f"<{name}> must be 0 or more, not {min(values):g}")
        return values


class System:
    """The loader's interface. A subclass gives `name`, `setup` and `step`.

    `step` runs in `pre_update`, where the world's state is that of the step's start.
    """

    name: str

    def setup(self, parameters: Parameters, ecm: Any) -> None:
        raise NotImplementedError

    def step(self, now_us: int, dt: float, ecm: Any) -> None:
        raise NotImplementedError

    def idle(self) -> None:
        """The world is paused."""

    def restart(self, ecm: Any) -> None:
        """The world is back at its start."""

    def configure(self, entity: int, sdf: Any, ecm: Any, _events: Any) -> None:
        self.start(entity, Parameters(sdf), ecm)

    def start(self, entity: int, parameters: Parameters, ecm: Any) -> None:
        self.model = Model(entity)
        self.model_name = self.model.name(ecm)
        self.bus = _buses.setdefault(entity, Bus())
        self.node = Node()
        try:
            self.setup(parameters, ecm)
        except Exception as error:
            self.record(error)
            raise
        self.bus.systems[self.name] = self

    def pre_update(self, info: Any, ecm: Any) -> None:
        run_step((self,), info, ecm)

    def reset(self, _info: Any, ecm: Any) -> None:
        self.restart(ecm)

    def shutdown(self) -> None:
        for topic in self.node.subscribed_topics():
            self.node.unsubscribe(topic)

    def link(self, name: str, ecm: Any) -> Any:
        link = Link(self.model.link_by_name(ecm, name))
        if not link.valid(ecm):
            raise ValueError(f"the model {self.model_name!r} has no link {name!r}")
        return link

    def follow_commands(self, field_name: str, signal: str, count: int) -> None:
        """Copy one field of the command topic's messages to the bus."""

        def receive(message: Any) -> None:
            values = tuple(getattr(message, field_name))
            if not values or self.bus.locked:
                return
            if len(values) == count and all(map(isfinite, values)):
                setattr(self.bus, signal, values)
            else:
                print(f"{path}: ignored, as {field_name} needs {count} finite numbers", flush=True)

        path = topics.COMMAND.path(self.model_name)
        self.node.subscribe(topics.COMMAND.type, path, receive)

    def record(self, error: Exception) -> None:
        self.bus.error = self.bus.error or f"{self.name} system: {type(error).__name__}: {error}"


def run_step(systems: Sequence[System], info: Any, ecm: Any) -> None:
    paused, step = info.paused, info.dt
    now_us, dt = (info.sim_time - step) // MICROSECOND, step.total_seconds()
    for system in systems:
        try:
            if paused:
                system.idle()
            else:
                system.step(now_us, dt, ecm)
        except Exception as error:
            system.record(error)
            raise
