"""A flight's verdict, as result.json and the log hold it."""

from dataclasses import asdict, dataclass, field
from math import nan
from pathlib import Path
from typing import Any

import orjson

from controller.types.rotation import Vec3
from controller.types.signals import Pose
from hw_interface.world_state import Displacement

FORMAT = 1


@dataclass(frozen=True)
class Criterion:
    """`value` is None where the flight never came to measure it, which fails."""

    name: str
    value: float | str | None
    limit: float | str  # `max` if there is one, or else `min`; or the expected ending
    passed: bool
    min: float | None = None
    max: float | None = None

    def cells(self) -> tuple[str, str, str]:
        """Name, value and limit, for people."""
        value = "not measured" if self.value is None else self.value
        if isinstance(self.limit, str):
            return self.name, str(value), self.limit
        shown = value if isinstance(value, str) else f"{value:.4g}"
        if self.min is not None and self.max is not None:
            return self.name, shown, f"{self.min:g} to {self.max:g}"
        return self.name, shown, f"{'<=' if self.min is None else '>='} {self.limit:g}"

    def __str__(self) -> str:
        return "{}: {}, expected {}".format(*self.cells())


@dataclass(frozen=True)
class Rmse:
    """Per axis, over the scored part. NaN (null in JSON) if that never began."""

    position_m: Vec3
    attitude_deg: Vec3


@dataclass(frozen=True)
class TickTimes:
    median: float
    p99: float
    max: float


@dataclass(frozen=True)
class Result:
    scenario: str
    backend: str
    tuning: str
    plant: str | None
    seed: int
    passed: bool
    end: str
    rmse: Rmse
    criteria: tuple[Criterion, ...]
    tick_ms: TickTimes
    sim_seconds: float
    wall_seconds: float
    notes: tuple[str, ...] = ()  # in words: why it ended early, or what is missing from the log
    folder: Path | None = None  # where the files are; not stored, as folders move
    robot: str | None = None  # as it was named
    # Of the commands in the scored part; None if that never began.
    shaft_energy_j: float | None = None
    peak_thrust_n: float | None = None
    thrust_change_n_s: float | None = None
    metrics: dict[str, float | None] = field(default_factory=dict)  # None: it was not measured
    object: str | None = None  # the joint or link that `min_object_travel` is about
    scatter: dict[str, Displacement] = field(default_factory=dict)  # by model
    law: str | None = None  # the name of a user's own control law or controller
    odometry_rmse: Rmse | None = None  # as `rmse`, by the odometry's own poses; None without any

    @property
    def unjudged(self) -> dict[str, float | None]:
        """The metrics that are no criterion."""
        judged = {criterion.name for criterion in self.criteria}
        return {name: value for name, value in self.metrics.items() if name not in judged}

    def to_json(self) -> bytes:
        values = {"format": FORMAT, **asdict(self)}
        del values["folder"]
        return orjson.dumps(values, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)

    @classmethod
    def from_json(cls, text: bytes | str) -> "Result":
        values: dict[str, Any] = orjson.loads(text)
        values["rmse"] = _rmse(values["rmse"])
        if values.get("odometry_rmse"):
            values["odometry_rmse"] = _rmse(values["odometry_rmse"])
        values["criteria"] = tuple(map(_criterion, values["criteria"]))
        values["scatter"] = {k: _displacement(v) for k, v in values.get("scatter", {}).items()}
        values["tick_ms"] = TickTimes(**values["tick_ms"])
        values["notes"] = tuple(values["notes"])
        return cls(**{key: values[key] for key in cls.__dataclass_fields__ if key in values})


def _rmse(row: dict[str, Any]) -> Rmse:
    axes: dict[str, Any] = {
        key: tuple(nan if part is None else part for part in parts) for key, parts in row.items()
    }
    return Rmse(**axes)


def _criterion(row: dict[str, Any]) -> Criterion:
    """In a result of an earlier release, only the name tells which bound the limit is."""
    if not (isinstance(row["limit"], str) or "min" in row):
        row["min" if row["name"].startswith("min_") else "max"] = row["limit"]
    return Criterion(**row)


def _displacement(row: dict[str, Any]) -> Displacement:
    pose = Pose(tuple(row["pose"]["position"]), tuple(row["pose"]["orientation"]))
    return Displacement(tuple(row["offset"]), tuple(row["rotation"]), pose)
