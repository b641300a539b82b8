"""The keys of a scenario file. The published JSON Schema is generated from these classes."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    TypeAdapter,
    field_validator,
    model_serializer,
    model_validator,
)

from beetle.errors import ENDING
from beetle.inputs.files import choices
from beetle.inputs.scenario import criteria
from controller.types.reference import Compliance
from controller.types.rotation import ZERO, Vec3
from hw_interface.model.plant import PoseSource
from hw_interface.sim.faults import Fault, Push

MAX_SECONDS = 3600
MAX_EVENTS = 1000

Time = Annotated[float, Field(ge=0, le=MAX_SECONDS)]
Limit = Annotated[float, Field(ge=0)]
Degrees = Annotated[float, Field(ge=-1e7, le=1e7)]


def _if_given(description: str) -> Any:
    """Left out of a log's values otherwise, so that a campaign without it keeps its digest."""
    return Field(None, description=description, exclude_if=lambda value: value is None)


class _Keys(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, serialize_by_alias=True
    )


class Row(_Keys):
    """A pose on a path. What is left out stays as in the row before. Rows at one t are a step."""

    t: Time
    position: Vec3 | None = None
    rpy_deg: tuple[Degrees, Degrees, Degrees] | None = Field(
        None, description="Rz(yaw)·Ry(pitch)·Rx(roll), reached along the shortest arc."
    )
    turn_deg: tuple[Degrees, Degrees, Degrees] | None = Field(
        None, description="A turn from the row before: body axis times angle, of any size."
    )
    planned: bool | None = _if_given("Reach this row on a route round whatever is in the way.")
    margin_m: Annotated[float, Field(gt=0, le=10)] | None = _if_given(
        "The least clearance of a planned row's route; 0.05 by default."
    )
    route_seed: Annotated[int, Field(ge=0)] | None = _if_given(
        "The seed of a planned row's search; 0 by default. "
        "The flight's seed does not change the route."
    )

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.rpy_deg and self.turn_deg:
            raise ValueError("give rpy_deg or turn_deg, not both")
        if self.planned and self.turn_deg:
            raise ValueError("the planner chooses how a planned row turns; give rpy_deg")
        for key in ("margin_m", "route_seed"):
            if getattr(self, key) is not None and self.planned is None:
                raise ValueError(f"{key} is for a row with planned: true")
        return self


class Scatter(_Keys):
    """Displaces one of the world's models, differently for each seed. Scripts are not told how."""

    model: str
    shift: Vec3 = Field(ZERO, description="A fixed displacement, the same for every seed.")
    turn_deg: tuple[Degrees, Degrees, Degrees] = Field(
        ZERO, description="A fixed turn about its origin: an axis of the world times an angle."
    )
    offset_m: Limit = Field(0, le=100, description="Then up to this far in any direction.")
    axis: Vec3 = Field((0, 0, 1), description="Through the model's origin, in the world frame.")
    spin_deg: Limit = Field(0, le=360, description="Up to this far either way about the axis.")
    tilt_deg: Limit = Field(0, le=180, description="The axis itself tilts by up to this much.")

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        if not any(self.axis):
            raise ValueError("axis must not be zero")
        return self


class Bounds(_Keys):
    """What one metric must be. With neither `min` nor `max` it is only measured."""

    min: float | None = None
    max: float | None = None
    metric: str | None = Field(None, description="What is measured, if not the entry's own name.")
    of: str | None = Field(None, description="A model, or its link or joint as model::name.")
    to: tuple[float | None, float | None, float | None] | None = Field(
        None, description="The goal of final_distance_m. An axis that is null does not count."
    )
    band_n: tuple[Limit, Limit] | None = Field(None, description="Of force_band_share: low, high.")
    start: Time | None = Field(None, alias="from")
    until: Time | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: dict[Any, Any]) -> dict[Any, Any]:
        known = [info.alias or name for name, info in cls.model_fields.items()]
        for key in values:
            if key not in known:
                raise ValueError(f"unknown key {key!r}; {choices(str(key), known)}")
        return values

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`")
        if self.band_n and self.band_n[0] > self.band_n[1]:
            raise ValueError("band_n is [low, high]")
        if self.to == (None, None, None):
            raise ValueError("`to` needs a number for at least one axis")
        return self


class Expect(_Keys):
    """What a flight must do to pass. Errors are norms over the three axes."""

    _bounds: dict[str, Bounds] = PrivateAttr(default_factory=dict)  # the entries that are mappings

    end: str = Field("completed", pattern=f"^{ENDING}$")
    position_rmse_m: Limit | None = None
    attitude_rmse_deg: Limit | None = None
    max_position_error_m: Limit | None = None
    min_object_travel: Limit | None = Field(None, description="In metres, or radians for a joint.")
    press_rmse_n: Limit | None = Field(None, description="Over the ticks that press hardest.")
    start: Time = Field(0, alias="from", description="With `until`, the metrics' window of time.")
    until: Time = MAX_SECONDS

    @property
    def entries(self) -> list[criteria.Entry]:
        return criteria.entries(self.model_dump())

    @model_validator(mode="wrap")
    @classmethod
    def _any_metric(cls, values: Any, build: Any) -> "Expect":
        """`criteria.check_entries` checks the names, once the metrics file has been read."""
        if not isinstance(values, dict):
            return build(values)
        known = [info.alias or name for name, info in cls.model_fields.items()]
        mappings = {
            name: value
            for name, value in values.items()
            if isinstance(value, dict) and name not in criteria.NOT_METRICS
        }
        built: Expect = build({k: v for k, v in values.items() if k in known and k not in mappings})
        if mappings:
            built._bounds = TypeAdapter(dict[str, Bounds]).validate_python(mappings)
        return built

    @model_serializer(mode="wrap")
    def _with_bounds(self, dump: Any, info: Any) -> dict[str, Any]:
        bounds = self._bounds.items()
        return dump(self) | {k: v.model_dump(mode=info.mode, exclude_none=True) for k, v in bounds}

    @field_validator("end", mode="before")
    @classmethod
    def _any_case(cls, name: object) -> object:
        return name.lower() if isinstance(name, str) else name

    @model_validator(mode="after")
    def _window(self) -> Self:
        if self.until <= self.start:
            raise ValueError("`until` must come after `from`")
        return self


class Spec(_Keys):
    """A beetle scenario. Units are SI unless named. Times count from the scored part's start."""

    model_config = ConfigDict(title="beetle scenario")

    format: Literal[1] = 1
    description: str = Field("", max_length=2000)
    world: str = Field("empty", description="A shipped name, or an SDF file.")
    robot: str | None = Field(
        None,
        min_length=1,
        description="A shipped name, or a model's folder. By default the world's, or the shipped.",
    )
    tool: str = Field(
        "ball",
        min_length=1,
        description="A shipped tool's name or an SDF file. By default, the robot's own.",
    )
    plant: str | None = Field(
        None,
        min_length=1,
        description="measured, realistic (if none is named), ideal, or a file. For simulation.",
    )
    pose_source: PoseSource | None = _if_given("In place of the plant's. For simulation.")
    path: tuple[Row, ...] | None = Field(None, description="The last t ends the scored part.")
    csv: str | None = Field(None, description="In place of `path`: a trajectory file.")
    time_unit: Literal["s", "ms", "us", "ns"] | None = _if_given(
        "The unit of the file's time column."
    )
    axes: Literal["z_up", "z_down", "y_down"] | None = _if_given("The axes of the file's poses.")
    time_scale: Annotated[float, Field(ge=0.001, le=1000)] | None = _if_given(
        "Multiplies the times of the path or file: 2 flies it at half the speed."
    )
    offset: Vec3 | None = _if_given("Added to every position of the path or file.")
    smooth_s: Annotated[float, Field(ge=0, le=10)] | None = _if_given(
        "Smooths the file's poses with a Gaussian of this standard deviation."
    )
    script: str | None = Field(None, description="In place of `path`: a Python file.")
    seconds: float | None = Field(None, gt=0, le=MAX_SECONDS, description="A script's time limit.")
    params: dict[str, Any] = Field({}, description="For the script, as `flight.params`.")
    frame: Literal["tool", "cog"] | None = Field(None, description="The point that is steered.")
    compensate: bool | None = Field(None, description="Cancel the estimated external wrench.")
    compliance: Compliance | None = None
    pushes: tuple[Push, ...] = Field((), max_length=MAX_EVENTS)
    faults: tuple[Fault, ...] = Field((), max_length=MAX_EVENTS)
    scatter: tuple[Scatter, ...] = Field((), max_length=MAX_EVENTS)
    takeoff_seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] | None = _if_given(
        "In simulation, the seed until the scored part. The flight's own takes over there."
    )
    object: str | None = _if_given(
        "The joint or link, as model::name, that `object` and min_object_travel follow."
    )
    metrics: str | None = _if_given("A Python file. Each public function is a metric.")
    expect: Expect = Field(default_factory=Expect.model_construct)

    @model_validator(mode="before")
    @classmethod
    def _empty_is_absent(cls, values: dict[str, Any]) -> dict[str, Any]:
        """As when every item under `pushes:` is commented out."""
        known = cls.model_fields
        return {key: item for key, item in values.items() if item is not None or key not in known}


def json_schema() -> dict[str, Any]:
    schema = Spec.model_json_schema()
    parts, bounds = schema["$defs"], {"$ref": "#/$defs/Bounds"}
    parts["Bounds"] = Bounds.model_json_schema()
    for part in parts.values():
        part["additionalProperties"] = False
    parts["Expect"]["additionalProperties"] = bounds
    for name in criteria.BUILT_IN:
        entry = parts["Expect"]["properties"].setdefault(name, {"anyOf": [{"type": "null"}]})
        entry["anyOf"].append(bounds)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "oneOf": [{"required": [key]} for key in ("path", "csv", "script")],
    }
