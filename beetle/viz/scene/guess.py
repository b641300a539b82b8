"""Shapes for a log that keeps none: the shipped ones where they fit it, and else a sketch."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import atan2, cos, dist, hypot, sin

from beetle.inputs.scenario.scatter import draw_moves
from beetle.inputs.scenario.spec import Scatter
from beetle.log import Header
from beetle.log.scenery import Part, Scenery, Shape
from beetle.viz.scene.parts import scenery_of, standing
from controller.types.robot import Robot
from controller.types.rotation import ZERO, from_rpy, rotate, scaled
from controller.types.signals import Pose
from hw_interface.model.robots.finding import TOOLS, shipped_robots
from hw_interface.model.scene import WORLDS, Scene, load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.model.sdf.world import compose

_DARK, _DISC, _TOOL = (0.2, 0.2, 0.22, 1.0), (0.3, 0.5, 0.8, 0.5), (0.9, 0.45, 0.1, 1.0)
_SAME = 1e-3  # m


def guessed(header: Header, has_bodies: bool) -> tuple[Scenery, str | None]:
    """Also says what is missing. The user's files are not looked for: they may have changed."""
    robot, world = _shipped_robot(header), _shipped_world(header, has_bodies)
    missing = [
        *(() if robot else ("the robot's shape is approximate",)),
        *(() if world else ("the world is a bare floor",)),
    ]
    floor = [part for part in scenery_of(load_scene()).parts if part.motion == "still"]
    note = f"the log keeps no shapes, so {' and '.join(missing)}" if missing else None
    return Scenery((*(robot or _sketch(header.robot)), *(world or floor))), note


def _shipped_robot(header: Header) -> list[Part]:
    name, tool = header.robot_name, header.scenario_values.get("tool")
    if name is not None and name not in shipped_robots():
        return []
    wanted = (*header.robot.rotor_positions, header.robot.tool_position)
    for fitted in (tool,) if tool in TOOLS else () if tool else TOOLS:
        scene = load_scene(tool=fitted, robot=name)
        found = (*scene.robot.rotor_positions, scene.robot.tool_position)
        if len(found) == len(wanted) and max(map(dist, found, wanted)) < _SAME:
            return list(scenery_of(scene).parts[: 1 + scene.robot.rotors])
    return []


def _shipped_world(header: Header, has_bodies: bool) -> list[Part]:
    world = header.scenario_values.get("world", "empty")
    if world in (path.stem for path in WORLDS.glob("*.sdf")):
        with suppress(SdfError, ValueError):
            stated = header.scenario_values.get("scatter", ()) if header.plant else ()
            moves = draw_moves([Scatter.model_validate(one) for one in stated], header.seed)
            scene = load_scene(world, moves=moves)
            scenery = scenery_of(scene)
            return [
                _by_object(part, scene) if part.name == scenery.object and not has_bodies else part
                for part in scenery.parts[1 + scene.robot.rotors :]
            ]
    return []


def _by_object(part: Part, scene: Scene) -> Part:
    """For a log that has only `truth.object` of its world."""
    rest = Pose(part.origin, part.orientation)
    model, _, name = str(scene.object).partition("::")
    if (joint := scene.world.models[model].joints.get(name)) is None:
        return replace(standing(part, rest, part.origin), motion="free")
    moved = standing(part, rest, compose(rest, Pose(joint.position)).position)
    axis = rotate(rest.orientation, joint.axis)
    return replace(moved, motion="hinge" if joint.kind == "revolute" else "slide", axis=axis)


def _sketch(robot: Robot) -> Iterator[Part]:
    rods = []
    for x, y, z in (*robot.rotor_positions, robot.tool_position):
        middle = Pose(scaled((x, y, z), 0.5), from_rpy(0, atan2(hypot(x, y), z), atan2(y, x)))
        rods.append(Shape("cylinder", (0.01, hypot(x, y, z)), middle, _DARK))
    hub = Shape("box", (0.12, 0.12, 0.08), Pose(ZERO), _DARK)
    tip = Shape("sphere", (0.02,), Pose(robot.tool_position), _TOOL)
    yield Part("body", "body", (hub, tip, *rods))
    disc = Shape("cylinder", (robot.propeller_radius, 0.004), Pose((0.0, 0.0, 0.02)), _DISC)
    for number, point in enumerate(robot.rotor_positions, 1):
        azimuth = atan2(point[1], point[0])
        yield Part(f"rotor_{number}", "servo", (disc,), point, (cos(azimuth), sin(azimuth), 0.0))
