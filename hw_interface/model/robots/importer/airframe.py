"""Puts a robot into beetle's frames: z along the thrust, and each servo's axis pointing outward."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import atan2, cos, degrees, hypot, inf, radians, tau

import numpy as np
from scipy.spatial.transform import Rotation

from controller.types.rotation import (
    ZERO,
    Quat,
    Vec3,
    add,
    cross,
    dot,
    from_rotation_vector,
    rotate,
    scaled,
)
from controller.types.signals import Pose
from hw_interface.model.robots.checks import AXIS_TOLERANCE_DEG, THRUST_TOLERANCE_DEG
from hw_interface.model.robots.importer.figures import Estimate
from hw_interface.model.robots.importer.layout import Arm, Rotor, joints_above
from hw_interface.model.robots.importer.source import Source
from hw_interface.model.sdf.document import error
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.robot import carried_by, is_endless, tilt_axis
from hw_interface.model.sdf.world import Model, compose, relative

UP: Vec3 = (0.0, 0.0, 1.0)
_COAXIAL = 0.005  # m between the axes of a pair, at most
_ALONG = 0.5  # |cos| over which a direction counts as up or down


@dataclass(frozen=True)
class Module:
    """An arm in the body's frame, with its rotor upright."""

    arm: Arm
    pose: Pose  # on the servo's axis: x along it and outward, z along the thrust
    rotor: Pose
    sense: int  # 1 if the file's joint turns as our servo does, or -1
    zero: float  # the angle of the file's joint at which the rotor is upright

    @property
    def travel(self) -> float:
        """The lesser of the two ways."""
        if is_endless(self.arm.servo) or not self.arm.servo.limits:
            return inf
        lower, upper = self.arm.servo.limits
        return min(self.zero - lower, upper - self.zero)


@dataclass(frozen=True)
class Airframe:
    model: Model  # in the body's frame, with every rotor upright
    body: str  # the link at its origin
    modules: tuple[Module, ...]  # anticlockwise from the front
    up: Estimate
    notes: tuple[str, ...]


def arrange(source: Source, arms: Sequence[Arm], given_up: Vec3 | None) -> Airframe:
    model = source.model
    body = _common_link(source, arms)
    if given_up is not None and not any(given_up):
        raise error(source.element, "`up` must not be zero")
    up = _find_up(model, arms, body)
    frame = _body_frame(model, body, _unit(given_up) if given_up else up.value)
    model = _moved(model, list(model.frames), relative(frame, Pose(ZERO)))
    modules = []
    for arm in arms:
        hub = np.mean([model.links[one.rotors[0].link].pose.position for one in arms], axis=0)
        model, module = _upright(source, model, arm, _vector(hub))
        modules.append(module)
    modules.sort(key=lambda one: round(degrees(_azimuth(one.pose.orientation))) % 360)
    return Airframe(model, body, tuple(modules), up, tuple(_notes(model, modules, frame)))


def _vector(values: Sequence[float] | np.ndarray) -> Vec3:
    x, y, z = map(float, values)
    return (x, y, z)


def _unit(vector: Vec3) -> Vec3:
    return scaled(vector, 1 / hypot(*vector))


def _azimuth(orientation: Quat) -> float:
    x, y, _ = rotate(orientation, (1.0, 0.0, 0.0))
    return atan2(y, x)


def _axes(x: Vec3, z: Vec3) -> Quat:
    """With this x, and the z nearest to `z`."""
    y = _unit(cross(z, x))
    qx, qy, qz, qw = Rotation.from_matrix(np.transpose([x, y, cross(x, y)])).as_quat().tolist()
    return (qw, qx, qy, qz)


def _common_link(source: Source, arms: Sequence[Arm]) -> str:
    """The nearest link that carries every servo."""
    model = source.model
    chains = [[joint.parent for joint in joints_above(model, arm.servo.child)] for arm in arms]
    shared = [link for link in chains[0] if all(link in chain for chain in chains)]
    tilted = {link for arm in arms for link in carried_by(model, arm.servo.child)}
    if not shared or shared[0] == "world" or any(tilted & set(chain) for chain in chains):
        names = ", ".join(arm.servo.name for arm in arms)
        raise error(source.element, f"the servos {names} are not all mounted on one body")
    return shared[0]


def _find_up(model: Model, arms: Sequence[Arm], body: str) -> Estimate:
    """It is across the servos' axes. Only a motor's plugin says which way for certain."""
    normal = _vector(np.linalg.svd([tilt_axis(model, arm.servo)[1] for arm in arms])[2][-1])
    frames = np.vstack([np.eye(3), matrix(model.links[body].pose.orientation).T])
    near = [axis for axis in frames if abs(axis @ normal) > cos(radians(AXIS_TOLERANCE_DEG))]
    normal = _vector(near[0]) if near else scaled(normal, np.sign(max(normal, key=abs)))

    def vote(directions: Sequence[Vec3]) -> int:
        """1 or -1 if they all agree."""
        along = [dot(_unit(one), normal) if hypot(*one) > 1e-4 else 0.0 for one in directions]
        return int(min(along) > _ALONG) - int(max(along) < -_ALONG)

    rotors = [(arm, rotor) for arm in arms for rotor in arm.rotors]
    own = vote([_own_z(model, rotor) for _, rotor in rotors])
    if own and all(rotor.motor is not None for _, rotor in rotors):
        return Estimate(scaled(normal, own), "The motors' plugins")
    sides = [_beside(model, arm, model.links[rotor.link].pose.position) for arm, rotor in rotors]
    spin = vote([rotor.spin_axis or ZERO for _, rotor in rotors])
    votes = [vote([UP]), own / 2, spin, vote(sides)]
    sign = -1 if sum(votes) < 0 else 1
    if votes[0] == 1 and min(votes) >= 0:
        return Estimate(scaled(normal, sign), "The file's z")
    return Estimate(scaled(normal, sign), "by the rotors' axes and positions", guessed=True)


def _own_z(model: Model, rotor: Rotor) -> Vec3:
    return rotate(model.links[rotor.link].pose.orientation, UP)


def _beside(model: Model, arm: Arm, point: Vec3) -> Vec3:
    """From the servo's axis to the point."""
    pivot, axis = tilt_axis(model, arm.servo)
    way = add(point, pivot, -1.0)
    return add(way, axis, -dot(way, axis))


def _body_frame(model: Model, body: str, up: Vec3) -> Pose:
    """Forward is the file's x, unless that is up."""
    forward: Vec3 = (1.0, 0.0, 0.0) if abs(up[0]) < 0.9 else UP
    forward = _unit(add(forward, up, -dot(forward, up)))
    return Pose(model.links[body].pose.position, _axes(forward, up))


def _moved(model: Model, names: Sequence[str], motion: Pose) -> Model:
    frames = model.frames | {name: compose(motion, model.frames[name]) for name in names}
    links = {name: replace(link, pose=frames[name]) for name, link in model.links.items()}
    return replace(model, links=links, frames=frames)


def _thrust(model: Model, arm: Arm, rotor: Rotor) -> Vec3:
    """Its direction, with the file's joint at 0. The sign of a spinning axis may be the spin's."""
    own_z = _own_z(model, rotor)
    if rotor.motor is not None:
        return own_z
    axis = tilt_axis(model, rotor.joint)[1] if rotor.joint else own_z
    if rotor.joint is None and abs(dot(axis, tilt_axis(model, arm.servo)[1])) > _ALONG:
        return UP
    side = _beside(model, arm, model.links[rotor.link].pose.position)
    hints = dot(axis, UP), dot(axis, own_z), dot(axis, _unit(side)) if any(side) else 0.0
    return scaled(axis, np.sign(next((hint for hint in hints if abs(hint) > _ALONG), 1.0)))


def _upright(source: Source, model: Model, arm: Arm, hub: Vec3) -> tuple[Model, Module]:
    """Turns what the servo carries until its rotor thrusts upward."""
    pivot, axis = tilt_axis(model, arm.servo)
    if abs(axis[2]) > _ALONG:
        raise error(
            source.parts[arm.servo.name],
            f"the axis of the servo {arm.servo.name!r} is not level; is `up` right?",
        )
    thrust = _thrust(model, arm, arm.rotors[0])
    zero = atan2(dot(cross(thrust, UP), axis), dot(thrust, UP) - dot(thrust, axis) * axis[2])
    if abs(zero) < radians(THRUST_TOLERANCE_DEG) / 10:  # as from a rounded π
        zero = 0.0
    elif limits := arm.servo.limits:
        zero += tau * round((sum(limits) / 2 - zero) / tau)
    turn = from_rotation_vector(scaled(axis, zero))
    motion = Pose(add(pivot, rotate(turn, pivot), -1.0), turn)
    model, thrust = _moved(model, carried_by(model, arm.servo.child), motion), rotate(turn, thrust)
    places = [
        tilt_axis(model, one.joint)[0] if one.joint else model.links[one.link].pose.position
        for one in arm.rotors
    ]
    for rotor, place in zip(arm.rotors[1:], places[1:], strict=True):
        apart = hypot(*cross(add(place, places[0], -1.0), thrust))
        if apart > _COAXIAL or dot(_thrust(model, arm, rotor), thrust) < 0.99:
            raise error(
                source.parts[rotor.link],
                f"the servo {arm.servo.name!r} tilts {arm.rotors[0].link!r} and {rotor.link!r}, "
                "which do not thrust along one line, so they cannot count as one rotor",
            )
    centre = _vector(np.mean(places, axis=0))
    sense = 1 if dot(axis, add(centre, hub, -1.0)) > 0 else -1
    outward = scaled(axis, sense)
    level = _unit(add(outward, thrust, -dot(outward, thrust)))
    poses = Pose(pivot, _axes(outward, UP)), Pose(centre, _axes(level, thrust))
    return model, Module(arm, *poses, sense, zero)


def _notes(model: Model, modules: Sequence[Module], frame: Pose) -> Iterator[str]:
    if abs(frame.orientation[0]) < 1 - 1e-9:
        x, z = (np.round(rotate(frame.orientation, axis), 3) + 0 for axis in ((1, 0, 0), UP))
        yield f"the body's x is along {x.tolist()} of the file's frame, and its z {z.tolist()}"
    known = {module.arm.servo.name for module in modules}
    known |= {one.joint.name for module in modules for one in module.arm.rotors if one.joint}
    if held := [n for n, joint in model.joints.items() if joint.kind != "fixed" and n not in known]:
        yield f"these joints are neither servos nor rotors, and are fixed at 0: {', '.join(held)}"
