"""Judges a flight against its world: what refuses it, and what the user is only told."""

from dataclasses import replace

from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.itinerary import APPROACH, LANDING, PATH, itinerary, way_back
from beetle.flight.sweep import TOUCH, Collision, sweep
from beetle.inputs.scenario.loading import Scenario
from controller.types.reference import Reference, Trajectory
from controller.types.rotation import add, rotate
from controller.types.signals import Pose
from hw_interface.model.onboard.kinds import Camera, Lidar
from hw_interface.model.onboard.mounts import find_sensors
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.lost_files import lost_files
from hw_interface.model.sdf.world import World
from hw_interface.model.space.hulls import meshes
from hw_interface.model.space.solids import split

_LYING_SECONDS = 1.0  # four times as long as makes a crash
_TOLERATED_DEPTH = 0.02  # m
_MOST_NAMED = 5


class BlockedApproach(InputError):
    """From another place on the floor, the robot might get to the start."""


def check_start(scenario: Scenario, scene: Scene, backend: Backend) -> list[str]:
    """Raises InputError if a simulated robot has nowhere to stand. Returns warnings."""
    start, world = scene.start, scene.world
    if not backend.places_robot:
        return []
    place = scenario.document.place("world")
    if start.fault and not world.unsupported:  # or Gazebo may find a floor that we cannot see
        raise InputError(f"{place}: {start.fault}")
    said = []
    if start.moved:
        x, y, _ = start.pose.position
        why = f"is taken by the model {start.taken_by!r}" if start.taken_by else "has no floor"
        said.append(f"the robot's place {why}, so it starts on free floor at ({x:g}, {y:g})")
    if backend.name == "embedded":
        said += _inexact_meshes(world)
        if world.blown:
            said.append(f"the wind blows on the robot, but not on {_listed(list(world.blown))}")
    elif lost := lost_files(scene.sdf):
        said.append(f"Gazebo draws without {_listed(lost)}, which cannot be found")
    return [f"{place}: {text}" for text in said]


def check_sensors(scene: Scene, backend: Backend) -> list[str]:
    """Warnings on the <sensor> elements of the robot that this backend lacks."""
    sensors, lacking = find_sensors(scene, contacts=not backend.attach)
    if not backend.simulated:
        names = [*(sensor.name for sensor in sensors), *lacking]
        return [f"the real robot gives no readings of {_listed(names)}"] if names else []
    said = list(lacking.values())
    optical = [sensor.name for sensor in sensors if isinstance(sensor.kind, Lidar | Camera)]
    if optical and (parts := scene.world.unsupported):
        said.append(f"{_listed(optical)} may not see what only Gazebo can run, such as {parts[0]}")
    return said


def _inexact_meshes(world: World) -> list[str]:
    """One warning for each kind of error, with the models that have it."""
    models: dict[str, list[str]] = {}
    for name, model in world.models.items():
        for found in (one for one in map(split, meshes(model)) if not one.exact):
            depth = f"{1000 * found.excess:.0f} mm"
            what = f"is too complex to split exactly, so its cavities are filled {depth} deep"
            if found.over_limit:
                what = f"has {found.over_limit}, so it collides as its convex hull"
            if name not in models.setdefault(what, []):
                models[what].append(name)
    advice = "simplify it, or use --backend gazebo"
    return [f"a mesh of {_listed(names)} {what}; {advice}" for what, names in models.items()]


def find_way_back(
    scenario: Scenario, scene: Scene, backend: Backend, first: Reference
) -> Trajectory | None:
    """A robot that had to start on free floor lands there too, if the straight way is clear."""
    if not (scene.start.moved and backend.places_robot and scenario.route) or first.compliance:
        return None
    path = scenario.route.trajectory
    back, legs = way_back(scene.robot, backend.volume(), standing_pose(scene), first, path)
    return None if sweep(scene, legs) else back


def check_way(
    scenario: Scenario,
    scene: Scene,
    backend: Backend,
    first: Reference,
    returns: bool,
    way_in: Trajectory | None,
) -> list[str]:
    """Raises InputError if the robot cannot get through. Returns a warning for any other touch.

    If it `returns` to where it took off, it does not land under the path's end.
    """
    path = scenario.route.trajectory if scenario.route else None
    legs = itinerary(scene.robot, backend.volume(), standing_pose(scene), first, path, way_in)
    if returns:
        legs = (leg for leg in legs if leg.name != LANDING)
    found = sweep(scene, legs)
    if not backend.places_robot:  # of the way to the start, only its end is known yet
        at_start = [one for one in found if one.leg == APPROACH and one.final > TOUCH]
        found = [
            *(replace(one, depth=one.final, through=False) for one in at_start),
            *(one for one in found if one.leg in (PATH, LANDING)),
        ]
    return _judged(
        scenario, scene, backend, first, found, scene.start.moved and backend.places_robot
    )


def check_way_in(
    scenario: Scenario,
    scene: Scene,
    backend: Backend,
    standing: Pose,
    first: Reference,
    way_in: Trajectory | None,
) -> list[str]:
    """The same for the take-off and the way to the start, from where the robot has been put."""
    legs = itinerary(scene.robot, backend.volume(), standing, first, None, way_in)
    return _judged(scenario, scene, backend, first, sweep(scene, legs), moved=False)


def _judged(
    scenario: Scenario,
    scene: Scene,
    backend: Backend,
    first: Reference,
    collisions: list[Collision],
    moved: bool,
) -> list[str]:
    """`moved` is whether we have chosen the robot's place."""
    route, meant = scenario.route, scenario.spec.expect.end != "completed"
    warnings: dict[str, str] = {}
    for collision in collisions:
        place, when = scenario.document.place("world"), collision.leg
        if route:
            row = {
                PATH: route.trajectory.index(collision.time) + 1,
                LANDING: len(route.trajectory.knots),
            }
            place = route.place(min(row.get(collision.leg, 0), len(route.trajectory.knots) - 1))
        what = f"the {'convex hull of the ' * collision.hull}model {collision.model!r}"
        does = "pass through" if collision.through else f"reach {100 * collision.depth:.1f} cm into"
        text = (
            f"{place}: {when or f'from t = {collision.time:.1f} s'} the robot would {does} {what}"
        )
        if not meant and _stops(collision, backend, moved, yields=first.compliance is not None):
            if collision.leg == APPROACH and collision.final > _TOLERATED_DEPTH:
                text = f"{place}: at the start pose the robot would be in {what}"
            elif collision.leg == APPROACH and moved:
                x, y, _ = standing_pose(scene).position
                raise BlockedApproach(f"{text}, from the nearest free floor at ({x:.1f}, {y:.1f})")
            raise InputError(f"{text}; only its tool may touch")
        warnings.setdefault(collision.model, f"{text}; only its tool should touch")
    told = list(warnings.values())[:_MOST_NAMED]
    if rest := list(warnings)[_MOST_NAMED:]:
        told.append(f"the robot would also touch {_listed(rest)}")
    return told


def _stops(collision: Collision, backend: Backend, moved: bool, yields: bool) -> bool:
    """Only where the flight cannot succeed. A landing may end on a table, and a box may slide."""
    if collision.leg == LANDING or (collision.hull and backend.name != "embedded"):
        return False
    if collision.leg == PATH:
        lies = any(end - begin > _LYING_SECONDS for begin, end in collision.lying)
        return (collision.through or lies) and collision.fixed and not yields
    # From a place that we chose, no user has meant the robot to shove its way to the start.
    return collision.depth > _TOLERATED_DEPTH if moved else collision.through and collision.fixed


def standing_pose(scene: Scene) -> Pose:
    """Of the centre of gravity."""
    robot, pose = scene.robot, scene.start.pose
    centre = rotate(pose.orientation, add(scene.tool, robot.tool_position, -1.0))
    x, y, _ = add(pose.position, centre)
    return Pose((x, y, scene.start.ground + robot.landed_height), pose.orientation)


def _listed(names: list[str]) -> str:
    shown = ", ".join("the robot" if name == ROBOT else repr(name) for name in names[:_MOST_NAMED])
    return shown + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
