"""Reads and checks everything about a flight, so that bad input is refused before take-off."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from math import hypot
from operator import index
from pathlib import Path

from beetle.errors import InputError
from beetle.flight.backend import Backend, require_drivable
from beetle.flight.mission import Mission
from beetle.flight.rehearsal import rehearse
from beetle.flight.routes.approach import find_way_in
from beetle.flight.routes.landing import LandingSearch, has_obstacles
from beetle.flight.routes.nearby import Nearby
from beetle.flight.routes.request import Belief
from beetle.flight.routes.rows import with_routes
from beetle.flight.routes.service import Planning
from beetle.flight.scoring import check_metrics, with_object
from beetle.flight.surroundings import (
    BlockedApproach,
    check_sensors,
    check_start,
    check_way,
    find_way_back,
    standing_pose,
)
from beetle.inputs import plant_file, tuning_file
from beetle.inputs.files import spelled
from beetle.inputs.overrides import Overrides, Settings
from beetle.inputs.scenario.loading import Scenario, load
from beetle.inputs.scenario.pace import check_pace
from beetle.inputs.scenario.path import Bounds, airframe_fault, check_path, pose_fault, to_centre
from beetle.inputs.scenario.placement import offset_advice
from beetle.inputs.scenario.scatter import draw_moves
from beetle.inputs.scenario.script import Script
from beetle.inputs.terms.loading import load_terms, sources
from beetle.inputs.terms.nearby import NEARBY
from beetle.log import Header
from controller.types.robot import Robot
from controller.types.terms import Terms
from controller.types.tuning import Tuning
from hw_interface.link import LinkError
from hw_interface.model.plant import PLANTS, Plant
from hw_interface.model.robots.checks import inspect
from hw_interface.model.robots.finding import SHIPPED_ROBOT, TOOLS, robot_model, shipped_robots
from hw_interface.model.scene import Scene, load_scene, rotor_count
from hw_interface.model.sdf import SdfError

_OTHER_STARTS = (1, 3, 7, 15, 31, 63)  # of the free places, which go round in ever wider rings


@dataclass(frozen=True)
class Setup:
    """Good for one flight: `mission` holds the running script."""

    scenario: Scenario
    mission: Mission
    backend: Backend
    tuning: Tuning
    plant: Plant | None  # None on the real robot
    scene: Scene
    header: Header
    terms: Terms | None

    @property
    def reseeds(self) -> bool:
        """The header's seed takes over from `link_seed` as the scored part starts."""
        return self.scenario.spec.takeoff_seed is not None

    @property
    def link_seed(self) -> int:
        given = self.scenario.spec.takeoff_seed
        return self.header.seed if given is None else given

    @property
    def scored_scene(self) -> Scene:
        """`scene` is the take-off's. Only the embedded engine can move its models afterwards."""
        scatter = self.scenario.spec.scatter
        if not (self.reseeds and scatter and self.backend.name == "embedded"):
            return self.scene
        return self.scene.with_moves(draw_moves(scatter, self.header.seed))

    def with_seed(self, seed: int) -> "Setup":
        """The same take-off, with `seed` from the scored part on."""
        if seed == self.header.seed:
            return self
        key = {"takeoff_seed": self.link_seed}
        more = () if self.reseeds else Overrides(tuple(key.items())).texts()
        header = replace(
            self.header,
            seed=seed,
            scenario_values=self.header.scenario_values | key,
            overrides=self.header.overrides + more,
        )
        scenario = replace(self.scenario, spec=self.scenario.spec.model_copy(update=key))
        return replace(self, scenario=scenario, header=header)


def prepare(
    scenario: str | Path | Script,
    *,
    backend: Backend | None = None,
    tuning: str | Path | None = None,
    plant: str | Path | None = None,
    robot: str | Path | None = None,
    seed: int = 0,
    set: Settings = (),
) -> Setup:
    """Raises InputError. In simulation the tuning is `default`, and the plant the scenario's."""
    backend = backend or Backend()
    seed = checked_seed(seed)
    overrides = Overrides.parse(set)
    loaded = load(scenario, overrides)
    tuning, plant = spelled(tuning, tuning_file.shipped(), Path()), spelled(plant, PLANTS, Path())
    robot = spelled(robot, shipped_robots(), Path())
    if robot is not None:
        loaded = replace(loaded, robot=robot)
    if not backend.simulated:
        loaded = _in_the_room(loaded, backend)
    rotors = _count_rotors(
        loaded, "--robot" if robot is not None else loaded.document.place("robot")
    )
    errors = None
    if backend.simulated:
        place = "--plant" if plant else loaded.document.place("plant")
        tuning, plant = tuning or "default", plant or loaded.plant or plant_file.DEFAULT
        errors = plant_file.load(plant, overrides, place, rotors)
        if loaded.spec.pose_source and "plant.pose_source" not in dict(overrides.pairs):
            errors = replace(errors, pose_source=loaded.spec.pose_source)
    else:
        _refuse_simulation(loaded, bool(plant or overrides.of("plant")))
    if tuning is None:
        raise InputError("the real robot flies no tuning by default; name one with --tuning")
    figures = tuning_file.load(tuning, overrides)
    takeoff_seed = loaded.spec.takeoff_seed if backend.name == "embedded" else None
    scene_seed = seed if takeoff_seed is None else takeoff_seed
    scene = _scene(loaded, errors, scene_seed)
    loaded = loaded.warned(*scene.doubts, *check_metrics(loaded, scene, backend))
    if not backend.simulated:
        require_drivable(scene)
    bounds = Bounds(scene.robot, backend.volume())
    planning = _planning(loaded, figures, backend)
    loaded = with_routes(loaded, planning)
    may_change = backend.simulated and tuning in ("default", "paper") and not overrides.of("tuning")
    loaded = loaded.warned(*_check_pace(loaded, scene.robot, figures, may_change))
    mission = Mission(loaded, scene.robot, planning)
    loaded = loaded.warned(*(one for one in mission.warnings() if one not in loaded.warnings))
    _check_route(loaded, mission, bounds)
    scene, warnings = _check_world(loaded, scene, errors, scene_seed, backend, mission)
    loaded = loaded.warned(*warnings)
    terms = load_terms(figures.nmpc.terms, scene.robot)
    if terms and (misfit := terms.misfit(mission.first.parameters)):
        raise InputError(f"{loaded.spec.script or loaded.name}: {misfit}")
    if has_obstacles(scene):
        mission.landing = LandingSearch(planning)
        mission.nearby = Nearby(planning) if terms and NEARBY in terms.defaults else None
        if backend.name != "embedded":
            _ = planning.planner  # now, as no tick may wait for it
    if errors and backend.name == "embedded":
        _rehearse(loaded, scene, errors)
    header = Header(
        _printable(loaded.name),
        backend.name,
        _printable(str(tuning)),
        _printable(str(plant)) if errors else None,
        seed,
        scene.robot,
        bounds.volume,
        scenario_values=loaded.spec.model_dump(mode="json"),
        tuning_values=asdict(figures),
        plant_values=asdict(errors) if errors else {},
        overrides=overrides.texts(),
        robot_name=None if loaded.robot is None else _printable(str(loaded.robot)),
        object=scene.object if errors else None,
        terms=sources(figures.nmpc.terms),
    )
    return Setup(loaded, mission, backend, figures, errors, scene, header, terms)


def checked_seed(seed: int) -> int:
    if not (hasattr(seed, "__index__") and 0 <= (seed := index(seed)) < 2**63):
        raise InputError(f"a seed is a whole number from 0 to 2^63 - 1, not {seed!r}")
    return seed


def _in_the_room(scenario: Scenario, backend: Backend) -> Scenario:
    """The site file's world is that of every scenario that names none."""
    world = backend.room and backend.room.world
    if not world or "world" in scenario.spec.model_fields_set:
        return scenario
    if not Path(world).is_file():
        raise InputError(f"{backend.site or 'the site file'}: world: no such file: {world}")
    return replace(scenario, world=Path(world))


def _refuse_simulation(scenario: Scenario, has_plant: bool) -> None:
    if has_plant:
        raise InputError("--plant and --set plant.KEY are for simulation, not the real robot")
    for key in ("pushes", "faults"):
        if getattr(scenario.spec, key):
            place = scenario.document.place(key)
            raise InputError(f"{place}: {key} are for simulation, not the real robot")


@contextmanager
def _blamed_on(place: str) -> Iterator[None]:
    try:
        yield
    except (SdfError, LinkError) as error:
        raise InputError(f"{place}: {error}") from None


def _count_rotors(scenario: Scenario, robot_place: str) -> int:
    """The robot and the tool are read alone first, so that a fault is blamed on its own key."""
    place, robot = scenario.document.place, scenario.robot
    if robot is not None:
        with _blamed_on(robot_place):
            inspect(robot_model(robot, None)).sound()
    if scenario.tool not in (None, *TOOLS) and (robot is not None or scenario.world == "empty"):
        with _blamed_on(place("tool")):
            robot_model(robot or SHIPPED_ROBOT, scenario.tool)
    with _blamed_on(place("world")):
        rotors = rotor_count(scenario.world, robot)
    for number, fault in enumerate(scenario.spec.faults):
        if (fault.arm or 0) > rotors:
            problem = f"arm must lie between 1 and {rotors}, not {fault.arm}"
            raise InputError(f"{place('faults', number)}: {problem}")
    return rotors


def _scene(scenario: Scenario, plant: Plant | None, seed: int, passed_over: int = 0) -> Scene:
    spec, place = scenario.spec, scenario.document.place
    moves = draw_moves(spec.scatter, seed) if plant else []
    with _blamed_on(place("world")):
        errors = plant or PLANTS["ideal"]
        scene = load_scene(
            scenario.world, scenario.tool, errors, moves, scenario.robot, passed_over
        )
    return with_object(scenario, scene)


def _planning(scenario: Scenario, tuning: Tuning, backend: Backend) -> Planning:
    def believe() -> Belief:
        scene = load_scene(scenario.world, scenario.tool, robot=scenario.robot)
        return Belief(scene, tuning, backend.volume())

    return Planning(believe, scenario.frame, backend.simulated)


def _check_pace(scenario: Scenario, robot: Robot, tuning: Tuning, may_change: bool) -> list[str]:
    """Returns warnings. `may_change` is whether the user may be sent to another tuning."""
    if not (route := scenario.route):
        return []
    return check_pace(
        route.trajectory,
        to_centre(scenario.frame or "tool", robot),
        tuning.nmpc.limits,
        route.place,
        noisy=route.noisy,
        time_scale=scenario.spec.time_scale or 1.0,
        agile=(lambda: tuning_file.load("agile").nmpc.limits) if may_change else None,
    )


def _check_route(scenario: Scenario, mission: Mission, bounds: Bounds) -> None:
    """Of a script, only the start is known beforehand."""
    first = mission.first
    if scenario.route:
        path, spec = scenario.route.trajectory, scenario.spec
        try:
            check_path(path, first.frame, bounds, scenario.route.place)
        except InputError as error:
            if not (spec.csv and any(pose_fault(k, first.frame, bounds) for k in path.knots)):
                raise
            margin = bounds.robot.reach + hypot(*to_centre(first.frame, bounds.robot))
            advice = offset_advice(path, bounds.volume, margin, spec)
            raise InputError(f"{error}{advice}") from None
    elif fault := pose_fault(first.trajectory.at(first.time), first.frame, bounds):
        raise InputError(f"{scenario.spec.script}: {fault}")
    elif found := airframe_fault([first.trajectory.at(first.time)], bounds.robot):
        raise InputError(f"{scenario.spec.script}: {found[1]}")


def _check_world(
    scenario: Scenario,
    scene: Scene,
    plant: Plant | None,
    seed: int,
    backend: Backend,
    mission: Mission,
) -> tuple[Scene, list[str]]:
    """Returns the scene, whose robot may have had to start elsewhere, and warnings."""

    def tried(scene: Scene, may_plan: bool) -> tuple[Scene, list[str]]:
        warnings, first, way_in = check_start(scenario, scene, backend), mission.first, None
        warnings += check_sensors(scene, backend)
        if may_plan and backend.places_robot:
            way_in = find_way_in(scene, standing_pose(scene), first, mission.script.planning)
        back = find_way_back(scenario, scene, backend, first)
        mission.way_in, mission.way_back = way_in, back
        return scene, warnings + check_way(scenario, scene, backend, first, bool(back), way_in)

    if plant and backend.name == "embedded" and scene.world.unsupported:
        _rehearse(scenario, scene, plant)  # which refuses; the sweep would miss those parts
    try:
        return tried(scene, may_plan=not scene.start.moved)
    except BlockedApproach:
        for passed_over in _OTHER_STARTS:
            with suppress(BlockedApproach):
                return tried(_scene(scenario, plant, seed, passed_over), may_plan=False)
    return tried(scene, may_plan=True)  # no free place has a straight way


def _rehearse(scenario: Scenario, scene: Scene, plant: Plant) -> None:
    """What we ship is known to start, and the engine takes a while to import."""
    parts = scenario.world, scenario.robot, scenario.tool
    if any(isinstance(part, Path) for part in parts) or scenario.robot or scenario.spec.scatter:
        with _blamed_on(scenario.document.place("world")):
            rehearse(scene, plant)


def _printable(name: str) -> str:
    """A file's name need not be valid Unicode, and JSON must be."""
    return name.encode(errors="replace").decode()
