"""Reads the robot's figures from its model: mass properties from links, the rest from plugins."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import dist
from statistics import fmean
from xml.etree.ElementTree import Element

import numpy as np

from controller.types.robot import ENDLESS_TRAVEL, ForceSensorMount, Robot
from controller.types.rotation import Vec3, add, dot, rotate
from controller.types.signals import Pose
from hw_interface.model.sdf.document import error, number, numbers, text
from hw_interface.model.sdf.frames import Frames
from hw_interface.model.sdf.parse import matrix, rows, vector
from hw_interface.model.sdf.world import Joint, Link, Model, compose


def systems(model: Element) -> dict[str, Element]:
    """The <plugin> blocks of our systems, by names such as `rotor`, `servo` and `sensor`."""
    found: dict[str, Element] = {}
    for plugin in model.iterfind("plugin"):
        if match := re.fullmatch(r"plugins_py\.(\w+)_system", text(plugin, "module_name", "")):
            found.setdefault(match[1], plugin)
    return found


def system(model: Element, name: str) -> Element:
    if (plugin := systems(model).get(name)) is None:
        raise error(model, no_plugin(name))
    return plugin


def no_plugin(name: str) -> str:
    return f"the robot has no plugin with the module plugins_py.{name}_system"


def is_endless(joint: Joint) -> bool:
    return joint.limits is None or min(-joint.limits[0], joint.limits[1]) >= ENDLESS_TRAVEL


def _centre(link: Link) -> Vec3:
    return compose(link.pose, Pose(link.centre)).position


def mass_and_centre(model: Model) -> tuple[float, Vec3]:
    mass = sum(link.mass for link in model.links.values())
    centre: Vec3 = (0.0, 0.0, 0.0)
    for link in model.links.values():
        centre = add(centre, _centre(link), link.mass / mass)
    return mass, centre


def inertia_about(model: Model, centre: Vec3) -> tuple[Vec3, Vec3, Vec3]:
    total = np.zeros((3, 3))
    for link in model.links.values():
        turn, arm = matrix(link.pose.orientation), np.subtract(_centre(link), centre)
        total += turn @ np.array(link.inertia) @ turn.T
        total += link.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return rows(total)


def hull_spheres(model: Model) -> Iterator[tuple[Vec3, float]]:
    """Spheres (centre, radius) whose convex hull holds every collision shape."""
    for link in model.links.values():
        for shape in link.collisions:
            size, pose = shape.size, compose(link.pose, shape.pose)
            if shape.mesh:
                corners = shape.mesh.corners @ matrix(pose.orientation).T + pose.position
                yield from (((x, y, z), 0.0) for x, y, z in corners.tolist())
                continue
            half, radius = (0.0, 0.0, 0.0), max(size)
            if shape.kind == "box":
                half, radius = (size[0] / 2, size[1] / 2, size[2] / 2), 0.0
            elif shape.kind in ("cylinder", "capsule"):
                half, radius = (0.0, 0.0, size[1] / 2), size[0]
            for x, y, z in product(*((-side, side) for side in half)):
                yield add(pose.position, rotate(pose.orientation, (x, y, z))), radius


def rigid_with(model: Model, link: str) -> list[str]:
    """The link, and all links attached to it by fixed joints."""
    held = [link]
    for parent in held:  # grows as children are found
        fixed = (joint for joint in model.joints.values() if joint.kind == "fixed")
        held += [joint.child for joint in fixed if joint.parent == parent]
    return held


def carried_by(model: Model, link: str) -> list[str]:
    """The link, and all that hangs on it."""
    held = [link]
    for parent in held:  # grows as children are found
        held += [joint.child for joint in model.joints.values() if joint.parent == parent]
    return held


def tilt_axis(model: Model, joint: Joint) -> tuple[Vec3, Vec3]:
    """A point on it and its direction, in the model."""
    pose = model.links[joint.child].pose
    return compose(pose, Pose(joint.position)).position, rotate(pose.orientation, joint.axis)


def _thrust_point(model: Model, rotor: Link, joint: Joint) -> Vec3:
    """Where the line of thrust meets the tilt axis: the one point of it that stays in place."""
    (x, y, z), (pivot, axis) = rotor.pose.position, tilt_axis(model, joint)
    height = pivot[2] + axis[2] * dot(axis, add((x, y, z), pivot, -1.0))
    return (x, y, z if abs(height - z) < 1e-9 else height)


def _module_moment(model: Model, joint: Joint) -> float:
    """Σ m·h over the links that the joint tilts, with h the height of a centre over its axis."""
    module, *others = (model.links[name] for name in rigid_with(model, joint.child))
    own = rotate(module.pose.orientation, add(module.centre, joint.position, -1.0))[2]
    height = tilt_axis(model, joint)[0][2]
    return module.mass * own + sum(link.mass * (_centre(link)[2] - height) for link in others)


def _force_sensor(element: Element, model: Model, centre: Vec3) -> ForceSensorMount | None:
    """The first force-torque sensor in a fixed joint that carries the tool's point."""
    for part in element.iterfind("joint/sensor[@type='force_torque']/.."):
        joint = model.joints[part.get("name", "")]
        beyond = carried_by(model, joint.child)
        if joint.kind == "fixed" and Frames(element).link("tool_point", element) in beyond:
            mass, load = mass_and_centre(replace(model, links={n: model.links[n] for n in beyond}))
            origin = compose(model.links[joint.child].pose, Pose(joint.position)).position
            return ForceSensorMount(add(origin, centre, -1.0), mass, add(load, centre, -1.0))
    return None


def read_robot(element: Element, model: Model, gravity: float) -> Robot:
    """Of a model whose parts are all there: `robots.checks.inspect` checks that."""
    rotor, servo, sensor = (system(element, name) for name in ("rotor", "servo", "sensor"))
    mass, centre = mass_and_centre(model)

    def from_centre(point: Vec3) -> Vec3:
        return add(point, centre, -1.0)

    rotors = [model.links[name] for name in text(rotor, "links").split()]
    joints = [model.joints[name] for name in text(servo, "joints").split()]
    points = (_thrust_point(model, *pair) for pair in zip(rotors, joints, strict=True))
    travel = ENDLESS_TRAVEL if all(map(is_endless, joints)) else number(servo, "travel")
    volts = numbers(rotor, "ceiling_volts", None)
    hull = list(hull_spheres(model))
    return Robot(
        mass=mass,
        inertia=inertia_about(model, centre),
        gravity=gravity,
        tool_position=from_centre(model.frames["tool_point"].position),
        landed_height=centre[2] - min(point[2] - radius for point, radius in hull),
        reach=max(dist(point, centre) + radius for point, radius in hull),
        rotor_positions=tuple(map(from_centre, points)),
        rotor_spins=tuple(int(spin) for spin in numbers(rotor, "spins", len(rotors))),
        torque_per_thrust=number(rotor, "torque_per_thrust"),
        propeller_radius=number(rotor, "propeller_radius"),
        max_thrust=number(rotor, "max_thrust"),
        rotor_lag=number(rotor, "lag"),
        thrust_per_krpm2=number(rotor, "thrust_per_krpm2"),
        thrust_offset=number(rotor, "thrust_offset"),
        thrust_ceiling=tuple(
            zip(volts, numbers(rotor, "ceiling_thrusts", len(volts)), strict=True)
        ),
        servo_lag=number(servo, "lag"),
        servo_max_rate=number(servo, "max_rate"),
        servo_travel=travel,
        module_moment=fmean(_module_moment(model, joint) for joint in joints),
        imu_position=from_centre(vector(sensor, "imu_position")),
        accelerometer_lag=number(sensor, "accelerometer_lag"),
        gyro_lag=number(sensor, "gyro_lag"),
        spinning_inertia=number(rotor, "spinning_inertia", "0"),
        force_sensor=_force_sensor(element, model, centre),
    )
