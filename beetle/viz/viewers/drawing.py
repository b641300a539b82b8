"""Our shapes, arrows and lines as Foxglove's."""

from collections.abc import Iterable, Iterator
from math import atan2, hypot, isfinite

from beetle.log.viewer_schemas import PRIMITIVES
from beetle.log.viewer_values import Json, pose, time, vector
from beetle.viz.scene import Shape
from controller.types.rotation import ZERO, Vec3, from_rpy
from controller.types.signals import Pose
from hw_interface.model.sdf.world import compose

Colour = tuple[float, ...]  # red, green, blue, opacity
Primitive = tuple[str, Json]  # the entity's list that it belongs in, and itself

_SHORTEST_ARROW = 0.01  # m
_PLANE_DEPTH = 0.01  # m
_EMPTY = dict.fromkeys(("metadata", *PRIMITIVES), ())
_LINE_STRIP = 0


def finite(place: Pose) -> bool:
    return isfinite(sum(place.position) + sum(place.orientation))


def entity(
    now: Json, frame: str, name: str, primitives: Iterable[Primitive], lifetime_ns: int = 0
) -> Json:
    """It moves with its frame, and stays until its lifetime ends or one of its name replaces it."""
    lists: dict[str, list[Json]] = {}
    for kind, primitive in primitives:
        lists.setdefault(kind, []).append(primitive)
    head = {"timestamp": now, "frame_id": frame, "id": name, "lifetime": time(lifetime_ns)}
    return {**head, "frame_locked": True, **_EMPTY, **lists}


def update(entities: Iterable[Json]) -> Json:
    return {"deletions": (), "entities": list(entities)}


def arrow(value: Vec3, scale: float, colour: Colour, start: Vec3 = ZERO) -> Iterator[Primitive]:
    """None if it is too short to see, or unknown. It lies along its x."""
    x, y, z = value
    length = scale * hypot(x, y, z)
    if length >= _SHORTEST_ARROW and isfinite(length):
        head = min(0.04, length / 2)
        along = from_rpy(0.0, -atan2(z, hypot(x, y)), atan2(y, x))
        sizes = {"shaft_length": round(length - head, 3), "head_length": round(head, 3)}
        widths = {"shaft_diameter": 0.012, "head_diameter": 0.03}
        yield "arrows", {**_shown(Pose(start, along), colour), **sizes, **widths}


def line(points: Iterable[Vec3], pixels: float, colour: Colour) -> Iterator[Primitive]:
    known = [vector(point) for point in points if isfinite(sum(point))]
    if len(known) > 1:
        style = {"type": _LINE_STRIP, "thickness": pixels, "scale_invariant": True}
        path = {"points": known, "colors": (), "indices": ()}
        yield "lines", {**_shown(Pose(ZERO), colour), **style, **path}


def solid(shape: Shape) -> Iterator[Primitive]:
    """Foxglove sizes each primitive by its bounding box."""
    size, shown = shape.size, _shown(shape.pose, shape.colour)
    if shape.kind == "box":
        yield "cubes", {**shown, "size": vector(size)}
    elif shape.kind == "plane":
        below = _along_z(shape, -_PLANE_DEPTH / 2)
        yield "cubes", {**below, "size": vector((*size, _PLANE_DEPTH))}
    elif shape.kind in ("sphere", "ellipsoid"):
        yield "spheres", {**shown, "size": vector([2 * radius for radius in size * 3])}
    elif shape.kind in ("cylinder", "capsule"):
        width, length = 2 * size[0], size[1]
        box = {"size": vector((width, width, length)), "bottom_scale": 1, "top_scale": 1}
        yield "cylinders", {**shown, **box}
        for end in (-length / 2, length / 2) if shape.kind == "capsule" else ():
            yield "spheres", {**_along_z(shape, end), "size": vector((width,) * 3)}
    elif shape.faces:
        points = [vector(shape.vertices[at : at + 3]) for at in range(0, len(shape.vertices), 3)]
        yield "triangles", {**shown, "points": points, "colors": (), "indices": shape.faces}


def _along_z(shape: Shape, distance: float) -> Json:
    return _shown(compose(shape.pose, Pose((0.0, 0.0, distance))), shape.colour)


def _shown(place: Pose, colour: Colour) -> Json:
    red, green, blue, opacity = colour
    return {"pose": pose(place), "color": {"r": red, "g": green, "b": blue, "a": opacity}}
