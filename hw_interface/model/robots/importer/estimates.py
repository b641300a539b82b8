"""Takes each figure from the robot's file if that says it, and otherwise guesses."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import degrees, dist, hypot, inf, sqrt, tau
from statistics import fmean
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from controller.types.robot import Robot
from controller.types.rotation import Vec3, add, cross, rotate
from hw_interface.model.robots.checks import GRAVITY, inspect
from hw_interface.model.robots.finding import SHIPPED_ROBOT, robot_model
from hw_interface.model.robots.generator.sizing import THRUST_RESERVE
from hw_interface.model.robots.importer.airframe import UP, Airframe, Module
from hw_interface.model.robots.importer.figures import Estimate, Figures
from hw_interface.model.robots.importer.layout import Rotor
from hw_interface.model.robots.importer.lumps import Groups, named_like, only
from hw_interface.model.robots.importer.source import Source
from hw_interface.model.sdf.document import error, number, text
from hw_interface.model.sdf.frames import read_pose
from hw_interface.model.sdf.looks import looks
from hw_interface.model.sdf.robot import hull_spheres, mass_and_centre, tilt_axis
from hw_interface.model.sdf.world import compose

_SHIPPED, _SCALED = "Beetle-Art-Omni's", "scaled from Beetle-Art-Omni's"
_MOTORS = "The motors' plugins"
_PER_KRPM = 1000 * tau / 60  # rad/s
_SERVO_RATES = (1.0, 50.0)  # rad/s: a joint's limit outside these is taken for a placeholder


@dataclass(frozen=True)
class _Motor:
    """Of a rotor or a pair: thrust = constant·ω², and the drag torque is -moment·thrust."""

    constant: float
    moment: float
    max_thrust: float
    lag: float


class Estimates:
    """`found` has what the file says or we guess, and `self[key]` lets the user's figure win."""

    def __init__(self, source: Source, airframe: Airframe, groups: Groups, given: Figures) -> None:
        self._source, self._groups, self._given = source, groups, given
        self._model, self._modules = airframe.model, airframe.modules
        self.found: dict[str, Estimate] = {"up": airframe.up}
        self.notes: list[str] = []
        if not sum(link.mass for link in self._model.links.values()) > 0:
            raise error(source.element, "its links have no mass; give them <inertial>")
        if given.spins and len(given.spins) != len(self._modules):
            raise error(source.element, f"`spins` needs {len(self._modules)} values, one per arm")
        shipped = inspect(robot_model(SHIPPED_ROBOT, None)).sound()
        self._read_motors()
        self._read_lab_tags()
        self._estimate_rotors(shipped)
        self._estimate_servos(shipped)
        self._estimate_places(shipped)

    def __getitem__(self, key: str) -> Any:
        given = getattr(self._given, key)
        return self.found[key].value if given is None and key in self.found else given

    def _said(self, key: str, value: Any, basis: str) -> None:
        self.found.setdefault(key, Estimate(value, basis))

    def _guess(self, key: str, value: Any, basis: str) -> None:
        self.found.setdefault(key, Estimate(value, basis, guessed=True))

    def _rotors(self) -> list[Rotor]:
        return [rotor for module in self._modules for rotor in module.arm.rotors]

    def _read_motors(self) -> None:
        if any(rotor.motor is None for rotor in self._rotors()):
            return
        motors = [_motor(module) for module in self._modules]
        self._said("spins", [-1 if one.moment < 0 else 1 for one in motors], _MOTORS)
        for key, values, choose in (
            ("max_thrust", [one.max_thrust for one in motors], min),
            ("torque_per_thrust", [abs(one.moment) for one in motors], fmean),
            ("thrust_per_krpm2", [one.constant * _PER_KRPM**2 for one in motors], fmean),
            ("rotor_lag", [one.lag for one in motors], fmean),
        ):
            self._said(key, choose(values), _MOTORS)
            if max(values) > 1.01 * min(values):
                self.notes.append(
                    f"the rotors' {key} differs, from {min(values):.4g} to {max(values):.4g}; "
                    f"all are given {self[key]:.4g}"
                )
        self._guess("battery", [(21.4, 1), (25.1, 1)], "no loss of thrust, as in the plugins")

    def _read_lab_tags(self) -> None:
        """In jsk_aerial_robot a rotor's joint has thrusts as limits, and the spin as its axis."""
        if (tag := self._source.element.find("m_f_rate")) is None:
            return
        tag.text = tag.get("value")
        rate, joints = number(tag, "."), [module.arm.rotors[0].joint for module in self._modules]
        self._said("torque_per_thrust", abs(rate), "<m_f_rate>")
        if spins := self._axis_signs():
            self._said("spins", [-s if rate > 0 else s for s in spins], "The rotors' axes")
            parts = (self._source.parts[joint.name] for joint in joints if joint)
            if (most := min(number(part, "axis/limit/upper", "0") for part in parts)) > 0:
                self._said("max_thrust", most, "The rotors' <limit>")

    def _axis_signs(self) -> list[int]:
        joints = [module.arm.rotors[0].joint for module in self._modules]
        signs = [1 if tilt_axis(self._model, one)[1][2] > 0 else -1 for one in joints if one]
        return signs if len(signs) == len(joints) else []

    def _estimate_rotors(self, shipped: Robot) -> None:
        count, mass = len(self._modules), mass_and_centre(self._model)[0]
        paired = len(self._rotors()) > count
        if all(spins := [self._spin_by_name(links) for links in self._groups.rotors]):
            self._guess("spins", spins, "by cw and ccw in the names")
        if len(set(spins := self._axis_signs())) == 2:
            self._guess("spins", spins, "by the signs of the rotors' axes")
        self._guess("spins", [(-1) ** arm for arm in range(count)], "alternating")
        wanted = shipped.propeller_radius * sqrt(mass * shipped.rotors / (shipped.mass * count))
        places = [module.rotor.position for module in self._modules]
        room = min(dist(a, b) for a, b in combinations(places, 2)) / 2
        radii = map(self._radius, self._modules, self._groups.rotors)
        # A smaller shape is a hub or a motor.
        if wanted / 3 < (radius := max(radii)) < room:
            self._said("propeller_radius", round(radius, 4), "The rotors' shapes")
        self._guess("propeller_radius", round(min(wanted, 0.84 * room), 3), _SCALED)
        size = self["propeller_radius"] / shipped.propeller_radius
        hardest = 2 * mass * GRAVITY / count  # on its side, half of the rotors carry it
        self._guess("max_thrust", round(THRUST_RESERVE * hardest, 1), "enough for any attitude")
        if paired:
            self._guess("torque_per_thrust", 0, "the drag torques of a pair cancel")
            self._guess("spinning_inertia", 0, "the momenta of a pair cancel")
        for key, factor in (
            ("torque_per_thrust", size),
            ("thrust_per_krpm2", size**4 * (1 + paired)),
            ("spinning_inertia", size**4),
        ):
            self._guess(key, float(f"{getattr(shipped, key) * factor:.3g}"), _SCALED)
        self._guess("rotor_lag", shipped.rotor_lag, _SHIPPED)
        ends = shipped.thrust_ceiling[0], shipped.thrust_ceiling[-1]
        self._guess("battery", [(v, round(f / shipped.max_thrust, 2)) for v, f in ends], _SHIPPED)

    def _spin_by_name(self, links: Sequence[str]) -> int:
        names = [
            *links,
            *(one.file.split("/")[-1] for n in links for one in self._model.links[n].skins),
        ]
        found = re.search(r"(?<![a-z])c?cw(?![a-z])", " ".join(names).lower())
        return 0 if found is None else 1 if found[0] == "ccw" else -1

    def _extent(self, links: Sequence[str], seen: bool) -> list[tuple[Vec3, float]]:
        """Spheres round the links' collisions, or round what is `seen` of them."""
        model = only(self._model, links)
        if seen:
            shown = {
                n: replace(one, collisions=tuple(looks(one))) for n, one in model.links.items()
            }
            model = replace(model, links=shown)
        return list(hull_spheres(model))

    def _radius(self, module: Module, links: Sequence[str]) -> float:
        axis, centre = rotate(module.rotor.orientation, UP), module.rotor.position
        spheres = self._extent(links, False) or self._extent(links, True)
        reaches = (hypot(*cross(add(at, centre, -1.0), axis)) + more for at, more in spheres)
        return max(reaches, default=0.0)

    def _estimate_servos(self, shipped: Robot) -> None:
        travels = [module.travel for module in self._modules]
        if (least := min(travels)) <= 0:
            self._guess("servo_travel_deg", 90, "the joints' limits do not reach past upright")
        travel = "endless" if least == inf else degrees(least)
        self._said("servo_travel_deg", travel, "The servos' <limit>")
        spans = [
            limits[1] - limits[0] if (limits := m.arm.servo.limits) else inf for m in self._modules
        ]
        if 0 < 2.01 * least < max(spans):
            self.notes.append(f"the servos' limits differ; all are given ±{degrees(least):.0f}°")
        parts = (self._source.parts[module.arm.servo.name] for module in self._modules)
        rate = min(_speed_limit(part) for part in parts)
        if _SERVO_RATES[0] < rate < _SERVO_RATES[1]:
            self._guess("servo_max_rate", rate, "the joints' <limit>, which is often a placeholder")
        self._guess("servo_max_rate", shipped.servo_max_rate, _SHIPPED)
        self._guess("servo_lag", shipped.servo_lag, _SHIPPED)

    def _estimate_places(self, shipped: Robot) -> None:
        model, groups = self._model, self._groups
        for name, place in self._imus():
            self._said("imu_position", place, f"The link {name!r}")
        self._guess("imu_position", _rounded(mass_and_centre(model)[1]), "the centre of gravity")
        self._guess("accelerometer_lag", shipped.accelerometer_lag, _SHIPPED)
        self._guess("gyro_lag", shipped.gyro_lag, _SHIPPED)
        solid = self._extent(groups.body, False)
        if not solid:
            arm = fmean(hypot(*module.rotor.position[:2]) for module in self._modules)
            lowest = [at[2] - more for at, more in self._extent(groups.body, True)]
            tilted = self._extent(
                [n for links in groups.modules + groups.rotors for n in links], False
            )
            depth = -min([-arm / 3, *lowest, *(at[2] - more for at, more in tilted)])
            box = _rounded((arm, arm, 2 * depth))
            self._guess("body_box", box, "the body has no collision")
        heights = [at[2] + more for at, more in solid]
        top = max([*heights, self["body_box"][2] / 2] if self["body_box"] else heights)
        for key, frame in (("flange", groups.flange), ("tool_point", groups.tool_point)):
            if frame:
                self._said(key, model.frames[frame].position, f"The frame {frame!r}")
            self._guess(key, _rounded((0, 0, top)), "the top of the body")

    def _imus(self) -> Iterator[tuple[str, Vec3]]:
        """From the surest to the least sure."""
        source, body, poses = self._source, self._groups.body, self._model.frames
        for name in body:
            for sensor in source.parts[name].iterfind("sensor[@type='imu']"):
                yield name, compose(poses[name], read_pose(sensor)).position
        plugins = (one for one in source.plugins() if "imu" in one.get("filename", "").lower())
        stated = [text(one, tag, "") for one in plugins for tag in ("linkName", "bodyName")]
        stated += [tag.get("name", "") for tag in source.element.iterfind("baselink")]
        for found in (*map(source.named, stated), named_like(body, r"imu\d*|fcu?")):
            if found in body:
                yield found, poses[found].position


def _rounded(point: Iterable[float]) -> list[float]:
    return [round(float(part), 3) for part in point]


def _speed_limit(joint: Element) -> float:
    stated = text(joint, "axis/limit/velocity", "inf").lower()
    return inf if "inf" in stated else number(joint, "axis/limit/velocity")


def _motor(module: Module) -> _Motor:
    """The two of a pair are taken to turn at one speed. Defaults are the plugin's own."""
    plugins = [rotor.motor for rotor in module.arm.rotors if rotor.motor is not None]
    constants, moments = np.zeros((2, len(plugins)))
    for index, plugin in enumerate(plugins):
        if (way := text(plugin, "turningDirection").lower()) not in ("cw", "ccw"):
            raise error(plugin, f"<turningDirection> must be cw or ccw, not {way[:60]!r}")
        if (constant := number(plugin, "motorConstant")) <= 0:
            raise error(plugin, f"<motorConstant> must be more than 0, not {constant:g}")
        constants[index] = constant
        moments[index] = number(plugin, "momentConstant", "0.016") * (1 if way == "ccw" else -1)
    speed = min(number(plugin, "maxRotVelocity", "838") for plugin in plugins)
    lags = (("timeConstantUp", "0.0125"), ("timeConstantDown", "0.025"))
    lag = fmean(number(plugin, *one) for plugin in plugins for one in lags)
    total = float(constants.sum())
    return _Motor(total, float(constants @ moments) / total, total * speed**2, lag)
