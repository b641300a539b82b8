"""The generated robot's body, tilt modules and propellers. The arms lie in the plane z = 0."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, cos, pi, radians, sin, tau

from controller.types.rotation import Vec3, add
from hw_interface.model.robots.generator import solids as paint
from hw_interface.model.robots.generator.sizing import Sizes, gaps_deg
from hw_interface.model.robots.generator.solids import Solid, mass_properties, rod

BLADES = 3
_MODULE_MASS = 0.165  # kg, with its propeller, at the shipped robot's thrust
_MAX_MODULE_SHARE = 0.33  # of the robot's mass, for all the modules
_PROPELLER_SHARE, _SERVO_SHARE = 0.09, 0.35  # of a module's mass
# Shares of the robot's mass, at the shipped robot's proportions. The batteries take what is left.
_ARMS, _GUARD, _STAYS, _LEGS, _PLATES, _ELECTRONICS = 0.05, 0.035, 0.02, 0.02, 0.07, 0.1
_GUARD_PIECE_DEG = 30
_CLEARANCE = 0.015


def polar(radius: float, angle: float, z: float = 0.0) -> Vec3:
    return (radius * cos(angle), radius * sin(angle), z)


class Parts:
    def __init__(self, sizes: Sizes) -> None:
        self._sizes, self._count = sizes, len(sizes.spins)
        most = _MAX_MODULE_SHARE * sizes.mass / self._count
        self._module_mass = min(_MODULE_MASS * sizes.thrust_scale, most)
        self._motor = (self._module_mass / _MODULE_MASS) ** (1 / 3)  # a scale of lengths
        self._drop = 0.038 * self._motor  # of the propeller, which pushes from under the motor
        # What a propeller sweeps as it tilts, with room to spare.
        self._sweep = (sizes.propeller_radius**2 + self._drop**2) ** 0.5 + _CLEARANCE
        self.leg_height = max(self._sweep, 0.1 * sizes.body_scale)
        self.flange_height = max(self._sweep + 0.02, 0.155 * sizes.body_scale)
        self.imu = (0.0, 0.0, 0.05 * sizes.body_scale)

    def module(self) -> list[Solid]:
        """In a frame at the rotor, with x along the arm."""
        k, mass = self._motor, (1 - _PROPELLER_SHARE) * self._module_mass
        plate, motor = (0.056 * k, 0.036 * k, 0.006 * k), (0.0176 * k, 0.034 * k)
        return [
            Solid("bracket", "box", plate, (-0.006 * k, 0, 0.007 * k), paint.WHITE, 0.2 * mass),
            Solid("motor", "cylinder", motor, (0, 0, -0.013 * k), paint.DARK, 0.8 * mass),
            Solid("cap", "sphere", (0.012 * k,), (0, 0, 0.002 * k), paint.STEEL, friction=0.5),
        ]

    def propeller(self, arm: int) -> list[Solid]:
        radius, k, z = self._sizes.propeller_radius, self._motor, -self._drop
        mass, colour = _PROPELLER_SHARE * self._module_mass / (BLADES + 1), self._colour(arm)
        parts = [
            Solid("disc", "cylinder", (radius, 0.001), (0, 0, z), colour, transparency=0.85),
            Solid("hub", "cylinder", (0.008 * k, 0.016 * k), (0, 0, z), paint.STEEL, mass),
        ]
        for blade in range(BLADES):
            angle, size = tau * (blade + 0.5) / BLADES, (0.94 * radius, 0.16 * radius, 0.002)
            rpy, middle = (0.2 * self._sizes.spins[arm], 0.0, angle), polar(0.52 * radius, angle, z)
            parts.append(Solid(f"blade_{blade + 1}", "box", size, middle, colour, mass, rpy))
        return parts

    def body(self, tool_mass: float) -> list[Solid]:
        """The batteries are slid to where the whole robot balances on the hub, as the
        controller takes each tilt axis to point away from the centre of gravity."""
        sizes, s = self._sizes, self._sizes.body_scale
        parts = [*self._core(), *self._arms(), *self._legs(), *self._guard()]
        mass, centre, _ = mass_properties(parts)
        moment: Vec3 = (mass * centre[0], mass * centre[1], 0.0)
        module_mass, module_centre, _ = mass_properties([*self.module(), *self.propeller(0)])
        for azimuth in sizes.azimuths_deg:
            place = polar(sizes.arm_length + module_centre[0], radians(azimuth))
            moment = add(moment, place, module_mass)
        left = sizes.mass - mass - self._count * module_mass - tool_mass
        for side, y in (("left", 0.024 * s), ("right", -0.024 * s)):
            place, size = (
                add((0, y, -0.04 * s), moment, -1 / left),
                (0.135 * s, 0.044 * s, 0.045 * s),
            )
            parts.append(Solid(f"battery_{side}", "box", size, place, paint.BLUE, left / 2))
        return parts

    def _colour(self, arm: int) -> Vec3:
        """Red marks the front."""
        ahead = cos(radians(self._sizes.azimuths_deg[arm])) > 0.01
        return paint.RED if ahead else paint.CARBON

    def _core(self) -> Iterator[Solid]:
        s, mass, top = self._sizes.body_scale, self._sizes.mass, self.flange_height
        plate, deck = _PLATES * mass / 4, 0.093 * s
        for name, radius, z in (
            ("lower", 0.095, -0.014),
            ("upper", 0.095, 0.014),
            ("top", 0.08, 0.093),
        ):
            disc = (radius * s, 0.003 * s)
            yield Solid(f"{name}_plate", "cylinder", disc, (0, 0, z * s), paint.CARBON, plate)
        size, place = (0.082 * s, 0.058 * s, 0.022 * s), (0, 0, 0.028 * s)
        yield Solid("computer", "box", size, place, paint.DARK, _ELECTRONICS * mass)
        yield Solid("board", "box", (0.05 * s, 0.05 * s, 0.012 * s), self.imu, paint.GREEN)
        size, place = (0.14 * s, 0.14 * s, 0.156 * s), (0, 0, 0.016 * s)
        yield Solid("core", "box", size, place, paint.DARK, friction=0.5, transparency=1.0)
        yield rod("mast", (0, 0, deck), (0, 0, top - 0.005), 0.014 * s, paint.CARBON, plate)
        yield Solid("flange", "cylinder", (0.0275, 0.005), (0, 0, top - 0.0025), paint.STEEL)

    def _arms(self) -> Iterator[Solid]:
        sizes, s, k = self._sizes, self._sizes.body_scale, self._motor
        mass, end = _ARMS * sizes.mass / self._count, sizes.arm_length - 0.046 * k
        for arm, angle in enumerate(map(radians, sizes.azimuths_deg)):
            number, root, tip = arm + 1, polar(0.04 * s, angle), polar(end, angle)
            yield rod(f"arm_{number}", root, tip, 0.01 * k, self._colour(arm), mass)
            size, servo = (0.026 * k, 0.022 * k, 0.034 * k), _SERVO_SHARE * self._module_mass
            yield Solid(f"servo_case_{number}", "box", size, tip, paint.DARK, servo, (0, 0, angle))
            foot, head = polar(0.072 * s, angle, 0.014 * s), polar(0.072 * s, angle, 0.093 * s)
            yield rod(f"post_{number}", foot, head, 0.003 * s, paint.STEEL, 0.0)
            place = polar(0.072 * s, angle, 0.102 * s)
            yield Solid(f"marker_{number}", "sphere", (0.008 * s,), place, paint.WHITE)

    def _legs(self) -> Iterator[Solid]:
        sizes, s = self._sizes, self._sizes.body_scale
        for leg in range(4):
            angle, radius = (2 * leg + 1) * pi / 4, 0.011 * s
            hip = polar(0.085 * s, angle, -0.014 * s)
            foot = polar(0.55 * sizes.arm_length, angle, radius - self.leg_height)
            yield rod(f"leg_{leg + 1}", hip, foot, 0.005 * s, paint.CARBON, _LEGS * sizes.mass / 4)
            yield Solid(f"foot_{leg + 1}", "sphere", (radius,), foot, paint.DARK, friction=0.8)

    def _guard(self) -> Iterator[Solid]:
        """A ring outside the propellers' sweep, held by a stay and a strut between two arms."""
        sizes, s = self._sizes, self._sizes.body_scale
        radius = (sizes.arm_length + self._sweep) / cos(radians(_GUARD_PIECE_DEG / 2))
        gaps = gaps_deg(sizes.azimuths_deg)
        corners: list[float] = []
        for number, (start, gap) in enumerate(gaps, 1):
            pieces = 2 * ceil(gap / _GUARD_PIECE_DEG / 2 - 1e-9)
            corners += [radians(start + gap * piece / pieces) for piece in range(pieces)]
            angle, mass = radians(start + gap / 2), _STAYS * sizes.mass / self._count / 2
            for name, z in (("stay", 0.093 * s), ("strut", -0.014 * s)):
                root, tip = polar(0.075 * s, angle, z), polar(radius, angle)
                yield rod(f"guard_{name}_{number}", root, tip, 0.0025 * s, paint.STEEL, mass)
        for number, angle in enumerate(corners):
            ends = polar(radius, corners[number - 1]), polar(radius, angle)
            piece = rod(f"guard_{number + 1}", *ends, 0.004 * s, paint.STEEL, 0.0, friction=0.5)
            yield replace(piece, mass=_GUARD * sizes.mass * piece.size[1] / (tau * radius))
