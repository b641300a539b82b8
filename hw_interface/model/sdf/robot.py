"""Reads the robot's figures from its model: mass properties from links, the rest from plugins."""

from collections.abc import Iterator
from itertools import product
from math import dist
from xml.etree.ElementTree import Element

import numpy as np

from controller.types.robot import Robot
from controller.types.rotation import Vec3, add, rotate
from controller.types.signals import Pose
from hw_interface.model.sdf.document import error, number, numbers, text
from hw_interface.model.sdf.parse import matrix, rows, vector
from hw_interface.model.sdf.world import Link, Model, compose


def system(model: Element, name: str) -> Element:
    """The <plugin> block of the `rotor`, `servo` or `sensor` system."""
    for plugin in model.iterfind("plugin"):
        if text(plugin, "module_name", "") == f"plugins_py.{name}_system":
            return plugin
    raise error(model, f"the robot has no plugin with the module plugins_py.{name}_system")


def _centre(link: Link) -> Vec3:
    return compose(link.pose, Pose(link.centre)).position


def mass_and_centre(model: Model) -> tuple[float, Vec3]:
    mass = sum(link.mass for link in model.links.values())
    centre: Vec3 = (0.0, 0.0, 0.0)
    for link in model.links.values():
        centre = add(centre, _centre(link), link.mass / mass)
    return mass, centre


def _inertia(model: Model, centre: Vec3) -> tuple[Vec3, Vec3, Vec3]:
    total = np.zeros((3, 3))
    for link in model.links.values():
        turn, arm = matrix(link.pose.orientation), np.subtract(_centre(link), centre)
        total += turn @ np.array(link.inertia) @ turn.T
        total += link.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return rows(total)


def _hull(model: Model) -> Iterator[tuple[Vec3, float]]:
    """Spheres (centre, radius) whose convex hull holds every collision shape."""
    for link in model.links.values():
        for shape in link.collisions:
            size, pose = shape.size, compose(link.pose, shape.pose)
            half, radius = (0.0, 0.0, 0.0), max(size)
            if shape.kind == "box":
                half, radius = (size[0] / 2, size[1] / 2, size[2] / 2), 0.0
            elif shape.kind in ("cylinder", "capsule"):
                half, radius = (0.0, 0.0, size[1] / 2), size[0]
            for x, y, z in product(*((-side, side) for side in half)):
                yield add(pose.position, rotate(pose.orientation, (x, y, z))), radius


def read_robot(element: Element, model: Model, gravity: float) -> Robot:
    rotor, servo, sensor = (system(element, name) for name in ("rotor", "servo", "sensor"))
    mass, centre = mass_and_centre(model)

    def from_centre(point: Vec3) -> Vec3:
        return add(point, centre, -1.0)

    try:
        tool = model.frames["tool_point"].position
        rotors = [model.links[name] for name in text(rotor, "links").split()]
        joints = [model.joints[name] for name in text(servo, "joints").split()]
    except KeyError as missing:
        raise error(element, f"the robot has no link, joint or frame named {missing}") from None
    if len(rotors) != 4 or len(joints) != 4:
        raise error(element, "the robot needs four rotors and four servos")
    travel = number(servo, "travel")
    if any(joint.limits != (-travel, travel) for joint in joints):
        raise error(servo, f"the servos' travel of {travel} differs from their joints' limits")
    module = model.links[joints[0].child]
    volts = numbers(rotor, "ceiling_volts", None)
    hull = list(_hull(model))
    return Robot(
        mass=mass,
        inertia=_inertia(model, centre),
        gravity=gravity,
        tool_position=from_centre(tool),
        landed_height=centre[2] - min(point[2] - radius for point, radius in hull),
        reach=max(dist(point, centre) + radius for point, radius in hull),
        rotor_positions=tuple(from_centre(link.pose.position) for link in rotors),
        rotor_spins=tuple(int(spin) for spin in numbers(rotor, "spins", 4)),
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
        module_moment=module.mass * (module.centre[2] - joints[0].position[2]),
        imu_position=from_centre(vector(sensor, "imu_position")),
        accelerometer_lag=number(sensor, "accelerometer_lag"),
        gyro_lag=number(sensor, "gyro_lag"),
    )
