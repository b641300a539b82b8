"""Puts the robot, with its tool and the plant's errors, into a world: both engines' only input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement, islice
from math import dist, radians
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add
from controller.types.signals import Pose
from hw_interface.model.movers import Movers, find_movers
from hw_interface.model.moves import Move, displacements, move_models, poses_after, with_own_poses
from hw_interface.model.plant import PLANTS, Plant
from hw_interface.model.robots.checks import GRAVITY, inspect
from hw_interface.model.robots.finding import SHIPPED_ROBOT, ToolChanger, is_robot, robot_model
from hw_interface.model.robots.jaws import Gripper, read_gripper
from hw_interface.model.sdf.document import DATA, SdfError, error, number, numbers, put, text, where
from hw_interface.model.sdf.files import flat_text, top
from hw_interface.model.sdf.frames import Frames, write_pose
from hw_interface.model.sdf.includes import resolve_includes
from hw_interface.model.sdf.parse import parse_world, vector
from hw_interface.model.sdf.robot import mass_and_centre, system
from hw_interface.model.sdf.world import Model, World, compose
from hw_interface.model.space.hulls import without_closed_rooms
from hw_interface.model.space.start import Start, find_starts
from hw_interface.world_state import Displacement, WorldState
from plugins_py.laws import STEP, RotorLaw, ServoLaw

ROBOT = "beetle"
WORLDS = DATA / "worlds"


@dataclass(frozen=True)
class Actuators:
    """The plant's rotor and servo parameters, as they stand in the scene's plugin blocks."""

    rotors: tuple[str, ...]
    rotor_lag: float
    gains: tuple[float, ...]
    max_thrust: float
    braking: float
    idle: float | None  # see RotorLaw
    blades: int
    spinning_inertia: float
    servos: tuple[str, ...]
    servo_lag: float
    zeros: tuple[float, ...]
    max_rate: float
    travel: float
    max_acceleration: float
    sticking: tuple[float, ...]

    def rotor_law(self) -> RotorLaw:
        return RotorLaw(self.rotor_lag, self.max_thrust, self.gains, self.braking, self.idle)

    def servo_law(self) -> ServoLaw:
        limits = self.max_rate, self.travel
        return ServoLaw(self.servo_lag, *limits, self.zeros, self.max_acceleration, self.sticking)


@dataclass(frozen=True)
class Scene:
    """`cog`, `imu` and `tool` are points of the plant in the frame of `body`, the model's own."""

    robot: Robot  # nominal: the same for every plant
    sdf: str  # one flat world
    world: World  # the same, parsed
    movers: Movers
    object: str | None  # the joint or body of `movers` that `Truth.object` follows
    scatter: Mapping[str, Displacement]
    cog: Vec3  # with the servos at zero
    imu: Vec3
    tool: Vec3
    actuators: Actuators
    gripper: Gripper | None
    body: str  # the link that carries the IMU
    start: Start
    unmoved: Element = field(compare=False, repr=False)  # the world before any Move
    doubts: tuple[str, ...] = ()  # figures of the robot's file that are probably not meant

    @property
    def poses(self) -> dict[str, Pose]:
        return {name: model.pose for name, model in self.world.models.items()}

    def link_pose(self, name: str) -> Pose:
        """Of `model::link`, at the start."""
        model, _, link = name.partition("::")
        return compose(self.world.models[model].pose, self.world.models[model].links[link].pose)

    def object_position(self, state: WorldState) -> float | None:
        """The joint's position, or the body's horizontal distance from its start."""
        if (name := self.object) is None:
            return None
        if name in state.joints:
            return state.joints[name]
        return dist(state.bodies[name].position[:2], self.link_pose(name).position[:2])

    def with_moves(self, moves: Sequence[Move]) -> "Scene":
        """With these moves in place of its own, and the robot where it is.

        It is for an engine that is running, and has no `sdf` to start another from. So nothing is
        parsed or written again.
        """
        poses = poses_after(self.unmoved, moves) | {ROBOT: self.world.models[ROBOT].pose}
        models = {name: replace(one, pose=poses[name]) for name, one in self.world.models.items()}
        world, scatter = replace(self.world, models=models), displacements(self.unmoved, moves)
        return replace(self, sdf="", world=world, scatter=scatter)


def load_scene(
    world: str | Path = "empty",
    tool: str | Path | None = None,
    plant: Plant = PLANTS["ideal"],
    moves: Sequence[Move] = (),
    robot: str | Path | None = None,
    passed_over: int = 0,
) -> Scene:
    """Each of `world`, `tool` and `robot` is a shipped name or a path. Raises SdfError.

    With no `robot` the world's own flies, or else the shipped one. With no `tool` it keeps its own.
    If it has to start on free floor, the nearest `passed_over` places are not taken.
    """
    element = top(_world_file(world), "world")
    model, placed = _take_robot(element, robot, tool)
    asked = placed or Pose(ZERO)
    found = inspect(model, _set_physics(element))
    nominal, figures = found.model, found.sound()
    _change_body(model, nominal, figures, plant)
    _change_actuators(model, figures, plant)
    origin_height = figures.landed_height - mass_and_centre(nominal)[1][2]  # over the feet
    x, y, z = asked.position
    write_pose(model, Pose((x, y, max(z, origin_height)), asked.orientation))  # not below the floor
    for flag in model.iter("enable_wind"):
        flag.text = "false"  # the link blows the wind on it, the same for both engines
    element.append(model)
    unmoved = with_own_poses(element)
    move_models(element, moves)

    parsed = parse_world(element)
    parsed = without_closed_rooms(parsed, parsed.models[ROBOT].pose.position, ROBOT)
    starts = find_starts(parsed, ROBOT, figures, origin_height, placed is not None)
    *_, start = islice(starts, passed_over + 1)
    if start.pose != parsed.models[ROBOT].pose:
        write_pose(model, start.pose)
        standing = replace(parsed.models[ROBOT], pose=start.pose)
        parsed = replace(parsed, models=parsed.models | {ROBOT: standing})
    cog = mass_and_centre(parsed.models[ROBOT])[1]
    put(system(model, "sensor"), "cog", *cog)
    gripper = read_gripper(model, nominal)
    movers = find_movers(parsed, ROBOT)
    return Scene(
        figures,
        flat_text(element),
        parsed,
        movers,
        object=next(iter(movers.objects), None),
        scatter=displacements(unmoved, moves),
        cog=cog,
        imu=vector(system(model, "sensor"), "imu_position"),
        tool=nominal.frames["tool_point"].position,
        actuators=_actuators(model),
        gripper=gripper,
        body=text(system(model, "sensor"), "link"),
        start=start,
        unmoved=unmoved,
        doubts=found.doubts,
    )


def rotor_count(world: str | Path = "empty", robot: str | Path | None = None) -> int:
    """Of the robot that `load_scene` would fly."""
    model, _ = _take_robot(top(_world_file(world), "world"), robot, None)
    return len(text(system(model, "rotor"), "links").split())


def _world_file(world: str | Path) -> Path:
    shipped = {path.stem: path for path in sorted(WORLDS.glob("*.sdf"))}
    if isinstance(world, str) and world in shipped:
        return shipped[world]
    if not Path(world).suffix and not Path(world).is_file():
        if str(world).lower() in shipped:
            return shipped[str(world).lower()]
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


def _take_robot(
    world: Element, robot: str | Path | None, tool: str | Path | None
) -> tuple[Element, Pose | None]:
    """Flattens the world and takes any robot out of it. Returns the one to fly, and that pose."""
    changer = ToolChanger(tool)
    resolve_includes(world, changer)
    frames = Frames(world)
    included = {name: part for name, part in frames.elements.items() if is_robot(part)}
    if ROBOT in frames.elements and ROBOT not in included:
        raise error(frames.elements[ROBOT], f"the name {ROBOT!r} is reserved for the robot")
    if len(included) > 1:
        raise error(world, f"only one robot can fly, but the world has {', '.join(included)}")
    if included:
        ((name, model),) = included.items()
        changer.confirm(model)
        if robot is not None and _figures(robot_model(robot, tool)) != _figures(model):
            raise error(
                world,
                f"the world includes the robot {name!r} of {where(model)}, which is not "
                f"{str(robot)!r}; leave out one of the two",
            )
        start = frames.pose(name, model)
        world.remove(model)
    else:
        model, start = robot_model(SHIPPED_ROBOT if robot is None else robot, tool), None
    model.set("name", ROBOT)
    return model, start


def _figures(model: Element) -> Robot:
    return inspect(model).sound()


def _change_body(model: Element, nominal: Model, robot: Robot, plant: Plant) -> None:
    for link in model.iterfind("link"):
        for figure in (*link.iterfind("inertial/mass"), *link.iterfind("inertial/inertia/*")):
            figure.text = str(number(figure, ".") * plant.mass_scale)
    # The body alone moves, far enough to carry the whole robot's centre with it.
    body = text(system(model, "sensor"), "link")
    leverage = mass_and_centre(nominal)[0] / nominal.links[body].mass
    inertial = Frames(model).elements[body].find("inertial")
    if inertial is None:
        raise error(model, f"the robot's body {body!r} needs an <inertial>")
    centre = add(nominal.links[body].centre, plant.cog_offset, leverage)
    put(inertial, "pose", *centre, *numbers(inertial, "pose", None, "0 0 0 0 0 0")[3:])
    if plant.inertia_scale == 1:
        return
    # Likewise the body alone takes the change in the whole robot's inertia.
    change = (plant.inertia_scale - 1) * np.array(robot.inertia)
    inertia = plant.mass_scale * (np.array(nominal.links[body].inertia) + change)
    least, middle, most = np.linalg.eigvalsh(inertia)
    if least <= 0 or least + middle < most:
        raise SdfError(
            f"an inertia_scale of {plant.inertia_scale:g} is too small for this robot: "
            "its body's inertia would be physically impossible"
        )
    put(inertial, "pose", *centre, 0, 0, 0).attrib.clear()
    for row, column in combinations_with_replacement(range(3), 2):
        tag = f"i{'xyz'[row]}{'xyz'[column]}"
        put(next(inertial.iterfind("inertia")), tag, float(inertia[row, column]))


def _change_actuators(model: Element, robot: Robot, plant: Plant) -> None:
    rotor, servo, count = system(model, "rotor"), system(model, "servo"), robot.rotors
    put(servo, "travel", robot.servo_travel)
    for joint in model.iterfind("joint[@type='continuous']"):  # which Gazebo's physics holds still
        joint.set("type", "revolute")
        for limit in joint.iterfind("axis/limit"):
            limit[:] = [part for part in limit if part.tag not in ("lower", "upper")]
    put(rotor, "gains", *plant.per_rotor("rotor_gains", count))
    put(rotor, "lag", (plant.rotor_lag or number(rotor, "lag")) * plant.rotor_lag_scale)
    put(rotor, "braking", plant.rotor_braking_scale)
    put(rotor, "lag_in_speed", int(plant.rotor_lag_in_speed))
    inertia = number(rotor, "spinning_inertia", "0")
    put(rotor, "spinning_inertia", inertia * plant.rotor_inertia_scale)
    put(servo, "zeros", *map(radians, plant.per_rotor("servo_zeros_deg", count)))
    put(servo, "lag", (plant.servo_lag or number(servo, "lag")) * plant.servo_lag_scale)
    put(servo, "max_rate", number(servo, "max_rate") * plant.servo_speed_scale)
    put(servo, "max_acceleration", plant.servo_acceleration)
    put(servo, "sticking", *plant.per_rotor("servo_sticking", count))


def _actuators(model: Element) -> Actuators:
    rotor, servo = system(model, "rotor"), system(model, "servo")
    idle = max(0.0, -number(rotor, "thrust_offset"))
    return Actuators(
        rotors=tuple(text(rotor, "links").split()),
        rotor_lag=number(rotor, "lag"),
        gains=numbers(rotor, "gains", None),
        max_thrust=number(rotor, "max_thrust"),
        braking=number(rotor, "braking"),
        idle=idle if number(rotor, "lag_in_speed") else None,
        blades=round(number(rotor, "blades", "2")),
        spinning_inertia=number(rotor, "spinning_inertia"),
        servos=tuple(text(servo, "joints").split()),
        servo_lag=number(servo, "lag"),
        zeros=numbers(servo, "zeros", None),
        max_rate=number(servo, "max_rate"),
        travel=number(servo, "travel"),
        max_acceleration=number(servo, "max_acceleration"),
        sticking=numbers(servo, "sticking", None),
    )
