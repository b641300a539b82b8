"""What a robot must be for the controller's model to describe it. Every flight asks this."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from math import acos, degrees, dist, hypot
from xml.etree.ElementTree import Element

import numpy as np

from controller.types.robot import Array, Robot
from controller.types.rotation import IDENTITY, ZERO, Vec3, add, cross, dot, rotate
from controller.types.signals import Pose
from hw_interface.model.robots.figure_checks import (
    default_inertias,
    unused_travel,
    wrong_figures,
    wrong_travel,
)
from hw_interface.model.robots.jaws import jaw_faults, tool_joints
from hw_interface.model.robots.stamp import stale_import
from hw_interface.model.sdf.document import SdfError, is_true, text, where
from hw_interface.model.sdf.frames import Frames
from hw_interface.model.sdf.parse import UNREADABLE, parse_model
from hw_interface.model.sdf.robot import (
    mass_and_centre,
    no_plugin,
    read_robot,
    rigid_with,
    system,
    systems,
    tilt_axis,
)
from hw_interface.model.sdf.world import Model

ROTOR_COUNTS = range(3, 9)
GRAVITY = 9.798  # in Tokyo, where the robot flies; for a world that states none
# Deviations this small are left to the controller's estimate of its model error.
AXIS_TOLERANCE_DEG = 5.0
THRUST_TOLERANCE_DEG = 2.0
OFFSET_TOLERANCE = 0.05  # of the arm's length
_SHORTEST_ARM = 0.01
_UP: Vec3 = (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Inspection:
    """`robot` is None if parts are missing. Each fault is one line, with its file and line.

    `doubts` are those of the `warnings` that every flight repeats.
    """

    model: Model
    robot: Robot | None
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: tuple[str, ...]

    def sound(self) -> Robot:
        """Raises SdfError unless the robot can be flown."""
        if self.faults or self.robot is None:
            more = len(self.faults) - 1
            rest = f" (and {more} more, which `beetle robot check` lists)" if more else ""
            raise SdfError(self.faults[0] + rest)
        return self.robot


def inspect(element: Element, gravity: float = GRAVITY) -> Inspection:
    """Of a flat <model>. Raises SdfError where it is not even valid SDF."""
    left_out: list[str] = []
    model = parse_model(element, Pose(ZERO), left_out)
    # Gazebo can run a collision of any shape. The rest would falsify the mass or the motion.
    shapes = [part for part in left_out if "> collision" in part]
    faults = [f"{part} cannot be part of a robot" for part in left_out if part not in shapes]
    for part in (*element.iterfind("model"), *element.iterfind("joint[@type='ball']")):
        kind = "the nested model" if part.tag == "model" else "the ball joint"
        faults.append(f"{where(part)}: {kind} {part.get('name')!r} cannot be part of a robot")
    # Each check runs if the parts that it needs are there, whatever else is wrong.
    plugins = systems(element)
    missing, figures = list(_missing_parts(element, model)), list(wrong_figures(element))
    unnamed = _found(_unknown_names, element, model)
    faults += (*missing, *unnamed, *figures)
    faults += _found(_loose_parts, element, model) + _found(jaw_faults, element, model)
    if {"rotor", "servo"} <= plugins.keys() and not unnamed:
        faults += _found(_wrong_order, element, model) or _found(_wrong_axes, element, model)
    if "servo" in plugins:
        faults += _found(wrong_travel, element, model)
    robot = None
    if not (missing or unnamed):
        try:
            robot = read_robot(element, model, gravity)
        except SdfError as fault:
            faults.append(str(fault))
    if robot and not figures and has_arms(robot):
        faults += (f"{where(plugins['rotor'])}: {fault}" for fault in _unfit(robot))
    doubts = (*default_inertias(element), *stale_import(element))
    if robot:
        doubts += tuple(unused_travel(plugins["servo"], robot))
    warnings = (p if UNREADABLE in p else f"{p} needs --backend gazebo" for p in shapes)
    return Inspection(model, robot, tuple(dict.fromkeys(faults)), (*doubts, *warnings), doubts)


def has_arms(robot: Robot) -> bool:
    """Whether every rotor is far enough from the centre of gravity to have a direction."""
    return min(hypot(x, y) for x, y, _ in robot.rotor_positions) >= _SHORTEST_ARM


def _found(
    check: Callable[[Element, Model], Iterable[str]], element: Element, model: Model
) -> list[str]:
    faults: list[str] = []
    try:
        faults.extend(check(element, model))
    except SdfError as fault:
        faults.append(str(fault))
    return faults


def hover_thrusts(matrix: Array, weight: float, up: Array) -> Array:
    """fᵢ = |zᵢ| (N) with z = A⁺·(weight·up, 0), for each row of `up`, the world's z in the body."""
    z = weight * up @ np.linalg.pinv(matrix)[:, :3].T
    return np.hypot(z[..., 0::2], z[..., 1::2])


def _names(element: Element) -> tuple[list[str], list[str]]:
    """Of the rotors' links and the servos' joints."""
    rotor, servo = system(element, "rotor"), system(element, "servo")
    return text(rotor, "links").split(), text(servo, "joints").split()


def _missing_parts(element: Element, model: Model) -> Iterator[str]:
    plugins = systems(element)
    hint = "" if plugins else "; `beetle robot import` adds the plugins"
    for name in ("sensor", "lockstep", "rotor", "servo"):
        if name not in plugins:
            yield f"{where(element)}: {no_plugin(name)}{hint}"
    if "tool_point" not in model.frames:
        yield f"{where(element)}: the robot has no tool: no frame is named 'tool_point'"
    if not any(link.collisions for link in model.links.values()):
        yield f"{where(element)}: the robot has no box, sphere or cylinder <collision> to stand on"


def _unknown_names(element: Element, model: Model) -> Iterator[str]:
    plugins, listed = systems(element), {}
    for system_name, tag, kind, known in (
        ("rotor", "links", "link", model.links),
        ("servo", "joints", "joint", model.joints),
        ("sensor", "link", "link", model.links),
    ):
        if (plugin := plugins.get(system_name)) is None:
            continue
        stated = text(plugin, tag, "")
        names = listed[system_name] = [stated] if tag == "link" and stated else stated.split()
        if not names:
            yield f"{where(plugin)}: <plugin> needs <{tag}>"
        for name in dict.fromkeys(names):
            if name not in known:
                yield f"{where(plugin)}: the robot has no {kind} named {name!r}"
            elif names.count(name) > 1:
                yield f"{where(plugin)}: the {kind} {name!r} is listed twice"
    rotors, servos = len(listed.get("rotor", ())), len(listed.get("servo", ()))
    if rotors and rotors not in ROTOR_COUNTS:
        low, high = ROTOR_COUNTS[0], ROTOR_COUNTS[-1]
        yield f"{where(plugins['rotor'])}: a robot has {low} to {high} rotors, not {rotors}"
    if rotors and servos and servos != rotors:
        yield f"{where(plugins['servo'])}: {rotors} rotors need as many servos, not {servos}"


def _loose_parts(element: Element, model: Model) -> Iterator[str]:
    """With no plugins to name them, the body is the root, and the servos are its hinges."""
    frames, plugins = Frames(element), systems(element)
    places: dict[str, str] = defaultdict(lambda: where(element))
    places.update({name: where(part) for name, part in frames.elements.items()})
    children = {joint.child for joint in model.joints.values()}
    body = text(plugins["sensor"], "link", "") if "sensor" in plugins else ""
    if body not in model.links:
        body = next((name for name in model.links if name not in children), "")
    if not body:
        return
    held = rigid_with(model, body)
    servos = [n for n, j in model.joints.items() if j.kind == "revolute" and j.parent in held]
    if "servo" in plugins:
        servos = text(plugins["servo"], "joints", " ".join(servos)).split()
    if is_true(element, "static"):
        yield f"{where(element)}: a <static> robot cannot fly"
    pose = model.links[body].pose
    if dist(pose.position, ZERO) + dist(pose.orientation, IDENTITY) > 1e-9:
        yield f"{places[body]}: the body {body!r} must have the model's own frame: remove its pose"
    if "tool_point" in model.frames and frames.link("tool_point", element) not in held:
        yield f"{places['tool_point']}: 'tool_point' is not fixed to {body!r}"
    of_tool = tool_joints(model)
    for name, joint in model.joints.items():
        if name not in servos and joint.kind != "fixed" and joint not in of_tool:
            yield f"{places[name]}: the joint {name!r} moves, but is not among the servos' <joints>"
        elif name in servos and (joint.kind != "revolute" or joint.parent not in held):
            yield f"{places[name]}: the servo {name!r} must be a revolute joint on {body!r}"
    for name, link in model.links.items():
        if (name == body) == (name in children):
            problem = "must not be a joint's child" if name == body else "has no parent joint"
            yield f"{places[name]}: the link {name!r} {problem}"
        if not link.gravity:
            yield f"{places[name]}: the link {name!r} has its <gravity> switched off"


def _wrong_order(element: Element, model: Model) -> Iterator[str]:
    rotors, servos = _names(element)
    place = where(system(element, "servo"))
    carriers = {
        link: name for name in servos for link in rigid_with(model, model.joints[name].child)
    }
    wanted = [carriers.get(rotor, "") for rotor in rotors]
    if sorted(wanted) != sorted(servos):
        for rotor, carrier in zip(rotors, wanted, strict=True):
            if not carrier or wanted.count(carrier) > 1:
                yield f"{place}: the rotor {rotor!r} is not fixed to a servo of its own"
    elif wanted != servos:
        yield f"{place}: the servos' <joints> must be in the rotors' order: {' '.join(wanted)}"


def _wrong_axes(element: Element, model: Model) -> Iterator[str]:
    """A rotor thrusts along +z at an angle of 0, and tilts right-handed about its outward arm."""
    parts = defaultdict(lambda: element, Frames(element).elements)
    centre = mass_and_centre(model)[1]
    for rotor, servo in zip(*_names(element), strict=True):
        pose, (pivot, axis) = model.links[rotor].pose, tilt_axis(model, model.joints[servo])
        x, y, _ = add(pose.position, centre, -1.0)
        if (lean := _angle_deg(rotate(pose.orientation, _UP), _UP)) > THRUST_TOLERANCE_DEG:
            yield (
                f"{where(parts[rotor])}: the rotor {rotor!r} must thrust along the body's +z with "
                f"its servo at 0, but its z axis is {lean:.0f}° from that"
            )
        place = f"{where(parts[servo])}: the axis of the servo {servo!r}"
        if hypot(x, y) < _SHORTEST_ARM:
            yield f"{place} has no arm direction: its rotor is over the centre of gravity"
        elif (askew := _angle_deg(axis, (x, y, 0.0))) > 180 - AXIS_TOLERANCE_DEG:
            yield f"{place} is reversed: it must point outward along its arm"
        elif askew > AXIS_TOLERANCE_DEG:
            yield (
                f"{place} is {askew:.1f}° from its arm, the level line from the centre of gravity "
                f"to its rotor; the limit is {AXIS_TOLERANCE_DEG:g}°"
            )
        elif (miss := abs(dot(add(pose.position, pivot, -1), cross(_UP, axis)))) > (
            most := OFFSET_TOLERANCE * hypot(x, y)
        ):
            yield (
                f"{place} passes {miss * 1000:.0f} mm from the line of its rotor's thrust; "
                f"on this arm the limit is {most * 1000:.0f} mm"
            )


def _unfit(robot: Robot) -> Iterator[str]:
    for (i, one), (j, other) in combinations(enumerate(robot.rotor_positions, 1), 2):
        if (apart := dist(one, other)) <= 2 * robot.propeller_radius:
            yield (
                f"the propellers of rotors {i} and {j} collide: they are {apart:.3f} m apart, "
                f"with a radius of {robot.propeller_radius:g} m"
            )
    matrix = robot.allocation_matrix()
    # A heavier world is a test of the robot, not a fault in it.
    weight = robot.mass * min(robot.gravity, GRAVITY)
    most = min(robot.max_thrust, max(thrust for _, thrust in robot.thrust_ceiling))
    if np.linalg.matrix_rank(matrix, tol=1e-6) < 6:
        yield "these rotors cannot make force and torque about every axis"
    elif (needed := hover_thrusts(matrix, weight, np.array(_UP)).max()) >= most:
        yield (
            f"too little thrust: to hover level at {robot.mass:.3g} kg a rotor needs "
            f"{needed:.1f} N, and has {most:g} N"
        )


def _angle_deg(a: Vec3, b: Vec3) -> float:
    return degrees(acos(max(-1.0, min(1.0, dot(a, b) / (hypot(*a) * hypot(*b))))))
