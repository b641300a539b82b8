"""Puts the robot, with its tool and the plant's errors, into a world: both engines' only input."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import radians
from pathlib import Path
from xml.etree.ElementTree import Element

from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add, from_rotation_vector, multiply
from controller.types.signals import Pose, Quad
from hw_interface.model.plant import PLANTS, Plant
from hw_interface.model.sdf.document import DATA, SdfError, error, number, numbers, put, text
from hw_interface.model.sdf.flatten import flat_text, resolve_includes, top
from hw_interface.model.sdf.frames import Frames, write_pose
from hw_interface.model.sdf.parse import parse_model, parse_world, vector
from hw_interface.model.sdf.robot import mass_and_centre, read_robot, system
from hw_interface.model.sdf.world import Model, World
from plugins_py.laws import STEP

ROBOT = "beetle"
MODEL = DATA / "models" / "beetle_art_omni"
WORLDS = DATA / "worlds"
TOOLS = ("ball", "brush", "fork")
GRAVITY = 9.798  # in Tokyo, where the robot flies; for a world that states none


@dataclass(frozen=True)
class Move:
    """Shifts a model, and turns it about its origin. Both vectors are in the world frame."""

    model: str
    offset: Vec3 = ZERO
    rotation: Vec3 = ZERO  # axis times angle


@dataclass(frozen=True)
class Actuators:
    """The plant's rotor and servo parameters, as they stand in the scene's plugin blocks."""

    rotors: tuple[str, ...]
    rotor_lag: float
    gains: tuple[float, ...]
    servos: tuple[str, ...]
    servo_lag: float
    zeros: Quad


@dataclass(frozen=True)
class Scene:
    """`cog`, `imu` and `tool` are points of the plant in base_link's frame."""

    robot: Robot  # nominal: the same for every plant
    sdf: str  # one flat world
    world: World  # the same, parsed
    tracked: str | None  # the first model beside the robot that can move
    tracked_joint: str | None  # its first joint that can move
    cog: Vec3  # with the servos at zero
    imu: Vec3
    tool: Vec3
    actuators: Actuators


def load_scene(
    world: str | Path = "empty",
    tool: str = "ball",
    plant: Plant = PLANTS["ideal"],
    moves: Sequence[Move] = (),
) -> Scene:
    """`world` is a shipped name or a path. Raises SdfError."""
    element = top(_world_file(world), "world")
    resolve_includes(element)
    gravity = _set_physics(element)
    model = _robot_model(tool)
    nominal = parse_model(model, Pose(ZERO), [])
    robot = read_robot(model, nominal, gravity)
    _add_errors(model, nominal, plant)
    _insert(element, model, sole=robot.landed_height - mass_and_centre(nominal)[1][2])
    _move(element, moves)

    parsed = parse_world(element)
    cog = mass_and_centre(parsed.models[ROBOT])[1]
    put(system(model, "sensor"), "cog", *cog)
    return Scene(
        robot,
        flat_text(element),
        parsed,
        *_tracked(parsed),
        cog=cog,
        imu=vector(system(model, "sensor"), "imu_position"),
        tool=nominal.frames["tool_point"].position,
        actuators=_actuators(model),
    )


def _world_file(world: str | Path) -> Path:
    shipped = {path.stem: path for path in sorted(WORLDS.glob("*.sdf"))}
    if isinstance(world, str) and world in shipped:
        return shipped[world]
    if not Path(world).suffix and not Path(world).is_file():
        raise SdfError(f"unknown world {str(world)!r}; give an SDF file or {', '.join(shipped)}")
    return Path(world)


def _set_physics(world: Element) -> float:
    """Set the step that both engines use, and return the world's gravity."""
    if world.find("physics") is None:
        world.insert(0, Element("physics", name="default", type="dart"))
    for physics in world.iterfind("physics"):
        put(physics, "max_step_size", STEP)
    x, y, z = vector(world, "gravity", f"0 0 {-GRAVITY}")
    element = put(world, "gravity", x, y, z)
    if x or y or z >= 0:
        raise error(element, f"gravity must point along -z, not {x} {y} {z}")
    return -z


def _robot_model(tool: str) -> Element:
    if tool not in TOOLS:
        raise SdfError(f"unknown tool {tool!r}; tools: {', '.join(TOOLS)}")
    model = top(MODEL / "model.sdf", "model")
    for include in model.iterfind("include"):
        if Path(text(include, "uri")).parent.name == "tools":
            put(include, "uri", MODEL / "tools" / f"{tool}.sdf")
    resolve_includes(model)
    return model


def _add_errors(model: Element, nominal: Model, plant: Plant) -> None:
    for link in model.iterfind("link"):
        for figure in (*link.iterfind("inertial/mass"), *link.iterfind("inertial/inertia/*")):
            figure.text = str(number(figure, ".") * plant.mass_scale)
    # The body alone moves, far enough to carry the whole robot's centre with it.
    body = text(system(model, "sensor"), "link")
    leverage = mass_and_centre(nominal)[0] / nominal.links[body].mass
    inertial = next(model.iterfind(f"link[@name='{body}']/inertial"))
    centre = add(nominal.links[body].centre, plant.cog_offset, leverage)
    put(inertial, "pose", *centre, *numbers(inertial, "pose", 6)[3:])

    rotor, servo = system(model, "rotor"), system(model, "servo")
    put(rotor, "gains", *plant.rotor_gains)
    put(rotor, "lag", number(rotor, "lag") * plant.rotor_lag_scale)
    put(servo, "zeros", *map(radians, plant.servo_zeros_deg))
    put(servo, "lag", number(servo, "lag") * plant.servo_lag_scale)


def _insert(world: Element, model: Element, sole: float) -> None:
    """Add the robot: where the world has one already, in its place, but never below the floor."""
    frames = Frames(world)
    pose = Pose(ZERO)
    for name, other in frames.elements.items():
        if any(text(p, "module_name", "").startswith("plugins_py.") for p in other.iter("plugin")):
            pose = frames.pose(name, other)
            world.remove(other)
        elif name == ROBOT:
            raise error(other, f"the name {ROBOT!r} is kept for the robot")
    x, y, z = pose.position
    write_pose(model, Pose((x, y, max(z, sole)), pose.orientation))
    world.append(model)


def _move(world: Element, moves: Sequence[Move]) -> None:
    for move in moves:
        frames = Frames(world)
        names = [name for name, element in frames.elements.items() if element.tag == "model"]
        if move.model not in names:
            raise error(world, f"no model {move.model!r} to move; models: {', '.join(names)}")
        pose = frames.pose(move.model, world)
        turned = multiply(from_rotation_vector(move.rotation), pose.orientation)
        write_pose(frames.elements[move.model], Pose(add(pose.position, move.offset), turned))


def _tracked(world: World) -> tuple[str | None, str | None]:
    for name, model in world.models.items():
        if name == ROBOT or model.static or not model.links:
            continue
        joints = model.joints.values()
        moving = next((joint.name for joint in joints if joint.kind != "fixed"), None)
        if moving or all(joint.parent != "world" for joint in joints):
            return name, moving
    return None, None


def _actuators(model: Element) -> Actuators:
    rotor, servo = system(model, "rotor"), system(model, "servo")
    a, b, c, d = numbers(servo, "zeros", 4)
    return Actuators(
        rotors=tuple(text(rotor, "links").split()),
        rotor_lag=number(rotor, "lag"),
        gains=numbers(rotor, "gains", 4),
        servos=tuple(text(servo, "joints").split()),
        servo_lag=number(servo, "lag"),
        zeros=(a, b, c, d),
    )
