"""What a robot must be for the controller's model to describe it. Every flight asks this."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from math import acos, degrees, dist, hypot
from xml.etree.ElementTree import Element

import numpy as np

from controller.types.robot import Array, Robot
from controller.types.rotation import IDENTITY, ZERO, Vec3, add, cross, dot, rotate
from controller.types.signals import Pose
from hw_interface.model.robots.jaws import jaw_faults, tool_joints
from hw_interface.model.sdf.document import SdfError, is_true, numbers, text, where
from hw_interface.model.sdf.frames import Frames
from hw_interface.model.sdf.parse import UNREADABLE, parse_model
from hw_interface.model.sdf.robot import mass_and_centre, read_robot, rigid_with, system, tilt_axis
from hw_interface.model.sdf.world import Model

ROTOR_COUNTS = range(3, 9)
GRAVITY = 9.798  # in Tokyo, where the robot flies; for a world that states none
# Deviations this small are left to the controller's estimate of its model error.
AXIS_TOLERANCE_DEG = 5.0
THRUST_TOLERANCE_DEG = 2.0
OFFSET_TOLERANCE = 0.005
_UP: Vec3 = (0.0, 0.0, 1.0)
_POSITIVE = {
    "rotor": ("lag", "max_thrust", "propeller_radius", "thrust_per_krpm2", "ceiling_thrusts"),
    "servo": ("lag", "max_rate", "travel"),
}
_NOT_NEGATIVE = {
    "rotor": ("torque_per_thrust", "spinning_inertia"),
    "sensor": ("accelerometer_lag", "gyro_lag"),
}


@dataclass(frozen=True)
class Inspection:
    """`robot` is None if parts are missing. Each fault is one line, with its file and line."""

    model: Model
    robot: Robot | None
    faults: tuple[str, ...]
    warnings: tuple[str, ...]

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
    robot = None
    try:
        faults += _missing_parts(element, model)
        if not faults:
            faults += _wrong_figures(element)
            robot = read_robot(element, model, gravity)
            faults += _loose_parts(element, model)
            faults += jaw_faults(element, model)
            faults += list(_wrong_order(element, model)) or _wrong_axes(element, model)
        if robot and not faults:
            faults += (f"{where(system(element, 'rotor'))}: {fault}" for fault in _unfit(robot))
    except SdfError as fault:
        faults.append(str(fault))
    warnings = tuple(p if UNREADABLE in p else f"{p} needs --backend gazebo" for p in shapes)
    return Inspection(model, robot, tuple(faults), warnings)


def hover_thrusts(matrix: Array, weight: float, up: Array) -> Array:
    """fᵢ = |zᵢ| (N) with z = A⁺·(weight·up, 0), for each row of `up`, the world's z in the body."""
    z = weight * up @ np.linalg.pinv(matrix)[:, :3].T
    return np.hypot(z[..., 0::2], z[..., 1::2])


def _names(element: Element) -> tuple[list[str], list[str]]:
    """Of the rotors' links and the servos' joints."""
    rotor, servo = system(element, "rotor"), system(element, "servo")
    return text(rotor, "links").split(), text(servo, "joints").split()


def _missing_parts(element: Element, model: Model) -> Iterator[str]:
    rotor, servo, sensor = (system(element, name) for name in ("rotor", "servo", "sensor"))
    system(element, "lockstep")
    rotors, servos = _names(element)
    for plugin, names, kind, known in (
        (rotor, rotors, "link", model.links),
        (servo, servos, "joint", model.joints),
        (sensor, [text(sensor, "link")], "link", model.links),
    ):
        for name in dict.fromkeys(names):
            if name not in known:
                yield f"{where(plugin)}: the robot has no {kind} named {name!r}"
            elif names.count(name) > 1:
                yield f"{where(plugin)}: the {kind} {name!r} is listed twice"
    if len(rotors) not in ROTOR_COUNTS:
        low, high = ROTOR_COUNTS[0], ROTOR_COUNTS[-1]
        yield f"{where(rotor)}: a robot has {low} to {high} rotors, not {len(rotors)}"
    if len(servos) != len(rotors):
        yield f"{where(servo)}: {len(rotors)} rotors need as many servos, not {len(servos)}"
    if "tool_point" not in model.frames:
        yield f"{where(element)}: the robot has no tool: no frame is named 'tool_point'"
    if not any(link.collisions for link in model.links.values()):
        yield f"{where(element)}: the robot has no box, sphere or cylinder <collision> to stand on"


def _wrong_figures(element: Element) -> Iterator[str]:
    for keys, least in ((_POSITIVE, "more than 0"), (_NOT_NEGATIVE, "at least 0")):
        for name, tags in keys.items():
            plugin = system(element, name)
            for tag in tags:
                value = min(numbers(plugin, tag, None, "1"))  # read_robot names one that is absent
                if value < 0 or (value == 0 and keys is _POSITIVE):
                    yield f"{where(plugin)}: the {name}s' <{tag}> must be {least}, not {value:g}"
    rotor, count = system(element, "rotor"), len(_names(element)[0])
    spins = numbers(rotor, "spins", None)
    if len(spins) != count or not set(spins) <= {1, -1}:
        raise SdfError(
            f"{where(rotor)}: <spins> needs 1 or -1 for each of the {count} rotors, "
            f"not {text(rotor, 'spins')[:60]!r}"
        )
    if any(low >= high for low, high in pairwise((0, *numbers(rotor, "ceiling_volts", None)))):
        yield f"{where(rotor)}: <ceiling_volts> must be more than 0, and rise"


def _loose_parts(element: Element, model: Model) -> Iterator[str]:
    frames, servos = Frames(element), _names(element)[1]
    places = {name: where(part) for name, part in frames.elements.items()}
    body = text(system(element, "sensor"), "link")
    held = rigid_with(model, body)
    if is_true(element, "static"):
        yield f"{where(element)}: a <static> robot cannot fly"
    pose = model.links[body].pose
    if dist(pose.position, ZERO) + dist(pose.orientation, IDENTITY) > 1e-9:
        yield f"{places[body]}: the body {body!r} must have the model's own frame: remove its pose"
    if frames.link("tool_point", element) not in held:
        yield f"{places['tool_point']}: 'tool_point' is not fixed to {body!r}"
    of_tool = tool_joints(model)
    for name, joint in model.joints.items():
        if name not in servos and joint.kind != "fixed" and joint not in of_tool:
            yield f"{places[name]}: the joint {name!r} moves, but is not among the servos' <joints>"
        elif name in servos and (joint.kind != "revolute" or joint.parent not in held):
            yield f"{places[name]}: the servo {name!r} must be a revolute joint on {body!r}"
    children = {joint.child for joint in model.joints.values()}
    for name, link in model.links.items():
        if (name == body) == (name in children):
            problem = "must be no joint's child" if name == body else "is joined to nothing"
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
    parts, centre = Frames(element).elements, mass_and_centre(model)[1]
    for rotor, servo in zip(*_names(element), strict=True):
        pose, (pivot, axis) = model.links[rotor].pose, tilt_axis(model, model.joints[servo])
        x, y, _ = add(pose.position, centre, -1.0)
        if (lean := _angle_deg(rotate(pose.orientation, _UP), _UP)) > THRUST_TOLERANCE_DEG:
            yield (
                f"{where(parts[rotor])}: the rotor {rotor!r} must thrust along the body's +z with "
                f"its servo at 0, but its z axis is {lean:.0f}° from that"
            )
        place = f"{where(parts[servo])}: the axis of the servo {servo!r}"
        if hypot(x, y) < 0.01:
            yield f"{place} has no arm to follow: its rotor is over the centre of gravity"
        elif (askew := _angle_deg(axis, (x, y, 0.0))) > 180 - AXIS_TOLERANCE_DEG:
            yield f"{place} is reversed: it must point outward along its arm"
        elif askew > AXIS_TOLERANCE_DEG:
            yield (
                f"{place} is {askew:.1f}° from its arm, the level line from the centre of gravity "
                f"to its rotor; the limit is {AXIS_TOLERANCE_DEG:g}°"
            )
        elif (miss := abs(dot(add(pose.position, pivot, -1), cross(_UP, axis)))) > OFFSET_TOLERANCE:
            yield f"{place} passes {miss * 1000:.0f} mm beside the line of its rotor's thrust"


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
