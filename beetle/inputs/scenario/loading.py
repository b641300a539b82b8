"""From a name, a file or a function to a scenario that is ready to fly."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from beetle.errors import InputError
from beetle.inputs.files import Document, choices, load_yaml, spelled
from beetle.inputs.overrides import Overrides
from beetle.inputs.scenario.criteria import check_entries
from beetle.inputs.scenario.meaning import frame_conflict, idle_criteria, late_events
from beetle.inputs.scenario.metrics_file import MetricFunction, load_metrics
from beetle.inputs.scenario.path import Place, from_rows, lost_turns
from beetle.inputs.scenario.script import Script, follow, load_script
from beetle.inputs.scenario.spec import MAX_SECONDS, Row, Spec
from beetle.inputs.trajectory.curves import never_flown
from beetle.inputs.trajectory.reader import Shaping, read_trajectory
from beetle.inputs.trajectory.table import is_table
from controller.types.reference import Trajectory
from controller.types.rotation import ZERO, add
from hw_interface.model.plant import PLANTS
from hw_interface.model.robots.finding import TOOLS, shipped_robots
from hw_interface.model.scene import WORLDS

# A wheel carries the folder inside the package; a checkout has it at its root.
_PACKAGE = Path(__file__).resolve().parents[2]
SHIPPED = next(filter(Path.is_dir, [_PACKAGE / "scenarios"]), _PACKAGE.parent / "scenarios")


@dataclass(frozen=True)
class Route:
    """A path that is known beforehand, and where each knot of it was written."""

    trajectory: Trajectory
    place: Place
    noisy: bool = False  # a recording, as it was sampled


@dataclass(frozen=True)
class Scenario:
    """Read and resolved: after `load`, only a plant, a robot and a tool are still looked for."""

    name: str
    spec: Spec
    document: Document
    world: str | Path
    script: Script
    route: Route | None = None
    frame: Literal["tool", "cog"] | None = None
    warnings: tuple[str, ...] = ()
    file: Path | None = None  # the user's; None if it is shipped, or a function
    named_files: Mapping[str, Path] = field(default_factory=dict)  # by the key that names each
    plant: str | Path | None = None  # not yet looked for: an option or the real robot ignores it
    robot: str | Path | None = None  # None: the world's own, or the shipped one
    tool: str | Path | None = None  # None: the robot's own
    notes: tuple[str, ...] = ()  # how its path was read and shaped
    metrics: Mapping[str, MetricFunction] = field(default_factory=dict)  # the user's own

    @property
    def time_limit(self) -> float:
        return self.spec.seconds or MAX_SECONDS

    def warned(self, *warnings: str) -> "Scenario":
        """The one way to warn: each is printed before the flight, and kept in its `notes`."""
        return replace(self, warnings=(*self.warnings, *warnings))


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"))}


def load(source: str | Path | Script, overrides: Overrides | None = None) -> Scenario:
    """A bare script or trajectory file is a scenario too, with every other key at its default."""
    overrides = overrides or Overrides()
    function = source if callable(source) else None
    own_file, named_files = None, {}
    if callable(source):
        name, folder = getattr(source, "__name__", "script"), Path()
        document = Document(name, {"script": name})
    else:
        source = spelled(source, shipped(), Path())
        file = _find(source)
        name, folder = file.stem, file.parent
        own_file = None if source in shipped() else file
        key = "script" if file.suffix.lower() == ".py" else "csv" if is_table(file) else None
        document = Document(str(file), {key: file.name}) if key else Document.read(file)
    overrides.apply("scenario", document)
    _respell_names(document, folder)
    spec = document.build(Spec)
    _check_keys(spec, document)

    def beside(key: str) -> Path:
        """The file that names it; from the command line, where the user stands."""
        base = Path() if key in dict(overrides.pairs) else folder
        return base / Path(getattr(spec, key)).expanduser()

    def locate(key: str) -> Path:
        found = beside(key)
        if not found.is_file():
            raise InputError(f"{document.place(key)}: {key}: no such file: {found}")
        named_files[key] = found
        return found

    metrics = {} if spec.metrics is None else load_metrics(locate("metrics"))
    check_entries(document, metrics)
    world = locate("world") if Path(spec.world).suffix else spec.world
    plant = spec.plant if spec.plant is None or spec.plant in PLANTS else beside("plant")
    robot = spec.robot if spec.robot is None or spec.robot in shipped_robots() else beside("robot")
    tool: str | Path | None = spec.tool if "tool" in spec.model_fields_set else None
    if Path(spec.tool).suffix or "/" in spec.tool:
        tool = beside("tool")
    route, frame, notes, warnings = None, spec.frame, _shaping_notes(spec), []
    scale, offset = spec.time_scale or 1, spec.offset or ZERO
    shaping = Shaping(spec.time_unit, scale, offset, spec.smooth_s or 0, spec.axes)
    if spec.path:

        def place(index: int) -> str:
            return document.place("path", index)

        route = Route(from_rows([_shaped(row, shaping) for row in spec.path], place), place)
        warnings = lost_turns(spec.path, place) + never_flown(route.trajectory, place)
    elif spec.csv:
        read = read_trajectory(locate("csv"), shaping, MAX_SECONDS)
        route = Route(read.trajectory, read.places.__getitem__, read.noisy)
        warnings = read.warnings + frame_conflict(spec, document, read.frame)
        notes = read.notes + notes
        if not (frame or read.frame):
            notes.append("the centre of gravity follows it")
        frame = frame or read.frame or "cog"
    warnings += idle_criteria(spec, document)
    if route:  # a script's end is known only once it has flown
        warnings += late_events(spec, document, route.trajectory.end_time)
    elif spec.seconds:
        warnings += late_events(spec, document, spec.seconds)
    script = follow(route.trajectory) if route else function or load_script(locate("script"))
    scenario = Scenario(
        name,
        spec,
        document,
        world,
        script,
        route,
        frame,
        tuple(warnings),
        own_file,
        named_files,
        plant,
        robot,
        tool,
        (f"trajectory: {'; '.join(notes)}",) if notes else (),
        metrics,
    )
    _check_schedule(scenario)
    return scenario


def tool_for(world: str) -> str | None:
    """The tool that the shipped scenarios on motion capture all use in this world, if any."""
    specs = (load_yaml(path, Spec) for path in shipped().values())
    tools = {
        spec.tool if "tool" in spec.model_fields_set else None
        for spec in specs
        if spec.world == world.lower() and not spec.pose_source
    }
    return tools.pop() if len(tools) == 1 else None


def _find(source: str | Path) -> Path:
    names = shipped()
    if isinstance(source, str) and source in names:
        return names[source]
    path = Path(source).expanduser()
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return path
    raise InputError(f"no scenario {str(source)!r}; {choices(str(source), names)}, or give a file")


def _respell_names(document: Document, folder: Path) -> None:
    worlds = [path.stem for path in WORLDS.glob("*.sdf")]
    known = {"world": worlds, "robot": shipped_robots(), "tool": TOOLS, "plant": PLANTS}
    for key in known.keys() & document.values.keys():
        document.values[key] = spelled(document.values[key], known[key], folder)


def _shaped(row: Row, shaping: Shaping) -> Row:
    position = row.position and add(row.position, shaping.offset)
    return row.model_copy(update={"t": row.t * shaping.time_scale, "position": position})


def _shaping_notes(spec: Spec) -> list[str]:
    values = spec.model_dump(mode="json", include={"time_scale", "offset", "smooth_s", "axes"})
    return [f"{key} {value}" for key, value in values.items()]


def _check_keys(spec: Spec, document: Document) -> None:
    given = [key for key in ("path", "csv", "script") if getattr(spec, key)]
    if len(given) != 1:
        place = document.place(*given[-1:])
        raise InputError(f"{place}: a scenario needs exactly one of path, csv and script")
    for key in ("seconds", "params"):
        if getattr(spec, key) and not spec.script:
            raise InputError(f"{document.place(key)}: {key} is for a script, and there is none")
    for key in ("time_unit", "axes", "smooth_s", "time_scale", "offset"):
        for_path = key in ("time_scale", "offset")
        if getattr(spec, key) is not None and not (spec.csv or (spec.path and for_path)):
            kind = "a path or a trajectory file" if for_path else "a trajectory file"
            raise InputError(f"{document.place(key)}: {key} is for {kind}, and there is none")
    for entry in spec.expect.entries:
        if entry.metric == "press_rmse_n" and not (spec.script or spec.compliance):
            place = document.place("expect", entry.name)
            raise InputError(f"{place}: press_rmse_n needs a compliance that presses")


def _check_schedule(scenario: Scenario) -> None:
    end = scenario.route.trajectory.end_time if scenario.route else scenario.time_limit
    if (start := scenario.spec.expect.start) >= end:
        place = scenario.document.place("expect", "from")
        raise InputError(f"{place}: from {start:g} s, but the scored part ends at {end:g} s")
    for entry in scenario.spec.expect.entries:
        if entry.start >= min(end, entry.until):
            place = scenario.document.place("expect", entry.name)
            ends = f"its window ends at {min(end, entry.until):g} s"
            raise InputError(f"{place}: {entry.name} is from {entry.start:g} s, but {ends}")
