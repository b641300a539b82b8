"""Finds the robot's sensors, and where each is mounted."""

from collections import Counter
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from controller.types.signals import Pose
from hw_interface.model.onboard.kinds import Kind, LoadCell, not_negative, read_kind
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.model.sdf.document import SdfError, error
from hw_interface.model.sdf.frames import Frames
from hw_interface.model.sdf.robot import carried_by, rigid_with
from hw_interface.model.sdf.world import relative


@dataclass(frozen=True)
class Sensor:
    name: str
    kind: Kind
    rate: float  # Hz; 0 is every tick
    link: str  # that carries it; of a force-torque sensor, the joint's child
    pose: Pose  # of the frame of its readings, in that link


def find_sensors(scene: Scene, contacts: bool = True) -> tuple[list[Sensor], dict[str, str]]:
    """Those that are simulated, and by name, a sentence on each that is not.

    Such a robot still flies, as its sensor may serve another program. `contacts` is whether the
    engine says which link is touched.
    """
    model = Frames(scene.unmoved).elements[ROBOT]
    frames = Frames(model)
    found = [(part, one) for part in frames.elements.values() for one in part.iterfind("sensor")]
    uses = Counter(element.get("name") for _, element in found)
    sensors, lacking = [], {}
    for part, element in found:
        name = element.get("name", "")
        name = name if uses[name] == 1 else f"{part.get('name')}::{name}"
        try:
            kind = read_kind(element)
            if isinstance(kind, LoadCell):
                if not contacts:
                    raise error(element, "an attached Gazebo does not say which link is touched")
                link, pose = _on_joint(scene, frames, part, element, kind)
            else:
                link, pose = _on_link(frames, part, element)
            in_link = relative(frames.pose(link, element), pose)
            sensors.append(Sensor(name, kind, not_negative(element, "update_rate"), link, in_link))
        except SdfError as cause:
            lacking[name] = f"the sensor {name!r} gives no readings: {cause}"
    return sensors, lacking


def _on_link(frames: Frames, part: Element, sensor: Element) -> tuple[str, Pose]:
    if part.tag != "link":
        raise error(sensor, "it must be inside a <link>")
    link = part.get("name", "")
    return link, frames.place(sensor, link)


def _on_joint(
    scene: Scene, frames: Frames, part: Element, sensor: Element, kind: LoadCell
) -> tuple[str, Pose]:
    """As SDF has it, the origin is the joint's, whichever axes are asked for."""
    robot, name = scene.world.models[ROBOT], part.get("name", "")
    joint = robot.joints.get(name)
    if joint is None or joint.child not in rigid_with(robot, scene.body):
        raise error(sensor, "it must be inside a fixed <joint> of the airframe or the tool")
    if set(carried_by(robot, joint.child)) & set(scene.actuators.rotors):
        raise error(sensor, "its joint carries a rotor")
    if kind.frame == "sensor":
        axes = frames.place(sensor, name)
    else:
        axes = frames.pose(joint.child if kind.frame == "child" else joint.parent, sensor)
    return joint.child, Pose(frames.pose(name, sensor).position, axes.orientation)
