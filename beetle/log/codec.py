"""Records to JSON and back, and their JSON Schemas. All three follow the dataclasses' own types.

Floats come back bit for bit. JSON has no NaN or infinity: both are stored as null, and read as NaN.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass, replace
from enum import Enum
from functools import cache
from itertools import starmap
from math import nan
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import orjson

from beetle.log.records import Tick
from controller.types.reference import Compliance, Knot, Reference, Trajectory
from controller.types.robot import Array
from controller.types.rotation import Quat, Vec3
from controller.types.signals import Command, Pose, Sensors, Status
from hw_interface.link import Truth
from hw_interface.world_state import NO_WORLD, WorldState


@dataclass(frozen=True, slots=True)
class StoredParameter:
    name: str
    values: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class StoredReference:
    """A Reference less its trajectory. The pose is there for viewers to plot."""

    time: float
    position: Vec3
    orientation: Quat
    frame: Literal["tool", "cog"]
    compensate: bool | None
    compliance: Compliance | None
    land: bool
    grip: float | None = None
    parameters: tuple[StoredParameter, ...] | None = None
    landing_place: Vec3 | None = None


@dataclass(frozen=True, slots=True)
class StoredTick:
    sensors: Sensors
    reference: StoredReference
    command: Command
    status: Status
    truth: Truth | None
    scored: bool
    step_ms: float
    direct_command: Command | None = None


@dataclass(frozen=True, slots=True)
class StoredTrajectory:
    knots: tuple[Knot, ...]


@dataclass(frozen=True, slots=True)
class StoredPlan:
    """Where the NMPC expects the centre of gravity at each node of its horizon."""

    poses: tuple[float, ...]  # x, y, z, qw, qx, qy, qz of the first node, then of the next

    def nodes(self) -> Iterator[Pose]:
        for x, y, z, qw, qx, qy, qz in zip(*[iter(self.poses)] * 7, strict=True):
            yield Pose((x, y, z), (qw, qx, qy, qz))


def _stored_fields(kind: Any) -> dict[str, Any]:
    """The world's state has a channel of its own: see changes.py."""
    return {name: hint for name, hint in get_type_hints(kind).items() if hint is not WorldState}


_TRUTH = tuple(_stored_fields(Truth))


def encode(record: object) -> bytes:
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
    return orjson.dumps(record, default=float, option=options)


def encode_tick(tick: Tick) -> bytes:
    # In the shape of StoredTick, which would take longer to build than to dump.
    reference, truth = tick.reference, tick.truth
    knot, given = reference.trajectory.at(reference.time), reference.parameters
    return encode(
        {
            "sensors": tick.sensors,
            "reference": {
                "time": reference.time,
                "position": knot.position,
                "orientation": knot.orientation,
                "frame": reference.frame,
                "compensate": reference.compensate,
                "compliance": reference.compliance,
                "land": reference.land,
                "grip": reference.grip,
                "parameters": list(starmap(StoredParameter, given.items())) if given else None,
                "landing_place": reference.landing_place,
            },
            "command": tick.command,
            "status": tick.status,
            "truth": truth and {name: getattr(truth, name) for name in _TRUTH},
            "scored": tick.scored,
            "step_ms": tick.step_ms,
            "direct_command": tick.direct_command,
        }
    )


def encode_plan(poses: Array) -> bytes:
    """To four decimals: it is only looked at, and whole it would add a fifth to the log."""
    return encode({"poses": poses.round(4).ravel()})


def decode(kind: type, data: bytes | str) -> Any:
    return _decoder(kind)(orjson.loads(data))


def decode_trajectory(data: bytes) -> Trajectory:
    return Trajectory(decode(StoredTrajectory, data).knots)


def decode_tick(
    data: bytes, trajectory: Trajectory | None, world: WorldState = NO_WORLD, doubtful: bool = False
) -> Tick:
    """A `doubtful` trajectory is replaced unless it passes through the tick's own pose."""
    tick: StoredTick = decode(StoredTick, data)
    ask = tick.reference
    if not trajectory or (
        doubtful and trajectory.pose(ask.time) != Pose(ask.position, ask.orientation)
    ):
        trajectory = Trajectory.hold(Pose(ask.position, ask.orientation))
    manner = ask.frame, ask.compensate, ask.compliance, ask.land, ask.grip
    values = {one.name: one.values for one in ask.parameters} if ask.parameters else None
    reference = Reference(trajectory, ask.time, *manner, values, ask.landing_place)
    truth = replace(tick.truth, world=world) if tick.truth and world is not NO_WORLD else tick.truth
    outcome = tick.command, tick.status, truth, tick.scored, tick.step_ms
    return Tick(tick.sensors, reference, *outcome, tick.direct_command)


@cache
def _decoder(kind: Any) -> Callable[[Any], Any]:
    if kind is float:
        return lambda value: nan if value is None else value
    if get_origin(kind) is UnionType:
        present = _decoder(_required(kind))
        return lambda value: None if value is None else present(value)
    if get_origin(kind) is tuple:
        item = _decoder(get_args(kind)[0])
        if get_args(kind)[0] is float:
            return lambda parts: tuple(map(item, parts) if None in parts else parts)
        return lambda parts: tuple(map(item, parts))
    if isinstance(kind, type) and is_dataclass(kind):
        parts = [(name, _decoder(hint)) for name, hint in _stored_fields(kind).items()]
        return lambda row: kind(**{name: part(row[name]) for name, part in parts if name in row})
    if isinstance(kind, type) and issubclass(kind, Enum):
        return kind
    return lambda value: value


def schema(kind: Any) -> dict[str, Any]:
    """Written out without `$ref` or `prefixItems`, so that the simplest reader can follow it."""
    if get_origin(kind) is UnionType:
        present = schema(_required(kind))
        if isinstance(present["type"], str):
            present["type"] = [present["type"], "null"]
        return present
    if get_origin(kind) is tuple:
        return {"type": "array", "items": schema(get_args(kind)[0])}
    if is_dataclass(kind):
        parts = {name: schema(hint) for name, hint in _stored_fields(kind).items()}
        return {"type": "object", "properties": parts}
    return {
        "type": {float: ["number", "null"], bool: "boolean", int: "integer"}.get(kind, "string")
    }


def for_viewers(standard: dict[str, Any]) -> dict[str, Any]:
    """Foxglove and Lichtblick take one type for a field, so null is allowed as in OpenAPI 3.0."""
    plain = dict(standard)
    if isinstance(kinds := plain.get("type"), list):
        plain |= {"type": kinds[0], "nullable": True}
    if "items" in plain:
        plain["items"] = for_viewers(plain["items"])
    if "properties" in plain:
        plain["properties"] = {key: for_viewers(one) for key, one in plain["properties"].items()}
    return plain


def _required(optional: Any) -> Any:
    (kind,) = (kind for kind in get_args(optional) if kind is not NoneType)
    return kind
