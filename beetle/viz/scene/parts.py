"""From the scene that is flown to the shapes that its log keeps."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from beetle.log.scenery import Motion, Part, Scenery, Shape
from beetle.viz.scene.meshes import Surface, lightened
from controller.types.rotation import ZERO, Vec3, add, dot
from controller.types.signals import Pose
from hw_interface.model.robots.jaws import moving_links
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf import world as sdf
from hw_interface.model.sdf.looks import looks
from hw_interface.model.sdf.robot import carried_by, tilt_axis
from hw_interface.model.sdf.world import compose


def scenery_of(scene: Scene) -> Scenery:
    groups = [*_robot(scene), *_world(scene)]
    meshes = [shape.mesh.triangles for _, shapes in groups for shape in shapes if shape.mesh]
    surfaces = iter(lightened(meshes))
    return Scenery(
        tuple(
            replace(part, shapes=tuple(_kept(shape, surfaces) for shape in shapes))
            for part, shapes in groups
        ),
        _object_body(scene),
    )


_Group = tuple[Part, list[sdf.Shape]]


def standing(part: Part, pose: Pose, origin: Vec3 = ZERO) -> Part:
    """A link at `pose`, as a still part that has the world's axes and lies at `origin`."""
    placed = Pose(add(pose.position, origin, -1.0), pose.orientation)
    shapes = tuple(replace(shape, pose=compose(placed, shape.pose)) for shape in part.shapes)
    return Part(part.name, "still", shapes, origin)


def _robot(scene: Scene) -> list[_Group]:
    centre = add(scene.tool, scene.robot.tool_position, -1.0)
    model = replace(scene.world.models[ROBOT], pose=Pose(add(ZERO, centre, -1.0)))
    moving = moving_links(model)  # each is a part, as the world's links are
    modules, left = [], [link for link in model.links if link not in moving]
    for index, name in enumerate(scene.actuators.servos):
        pivot, axis = tilt_axis(model, model.joints[name])
        pivot = add(pivot, centre, -1.0)
        origin = add(pivot, axis, dot(axis, add(scene.robot.rotor_positions[index], pivot, -1.0)))
        links = carried_by(model, model.joints[name].child)
        left = [link for link in left if link not in links]
        modules.append(_group(f"rotor_{index + 1}", "servo", model, links, origin, axis))
    return [_group("body", "body", model, left), *modules]


def _world(scene: Scene) -> Iterator[_Group]:
    moving = set(scene.movers.bodies)
    for name, model in scene.world.models.items():
        still = []
        for link in model.links.values():
            if (body := f"{name}::{link.name}") in moving:
                rest = scene.link_pose(body)
                yield Part(body, "link", (), rest.position, ZERO, rest.orientation), looks(link)
            elif name != ROBOT:
                still.append(link.name)
        if still:
            yield _group(name, "still", model, still)


def _object_body(scene: Scene) -> str | None:
    if scene.object is None or scene.object in scene.movers.bodies:
        return scene.object
    model, _, joint = scene.object.partition("::")
    return f"{model}::{scene.world.models[model].joints[joint].child}"


def _group(
    name: str,
    motion: Motion,
    model: sdf.Model,
    links: Iterable[str],
    origin: Vec3 = ZERO,
    axis: Vec3 = ZERO,
) -> _Group:
    placed = Pose(add(model.pose.position, origin, -1.0), model.pose.orientation)
    shapes = [
        replace(shape, pose=compose(placed, compose(link.pose, shape.pose)))
        for link in (model.links[one] for one in links)
        for shape in looks(link)
    ]
    return Part(name, motion, (), origin, axis), shapes


def _kept(shape: sdf.Shape, surfaces: Iterator[Surface]) -> Shape:
    if shape.mesh:
        return Shape("mesh", (), shape.pose, shape.colour, *next(surfaces))
    return Shape(shape.kind, shape.size, shape.pose, shape.colour)
