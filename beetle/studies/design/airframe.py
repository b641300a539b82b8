"""The few figures of a tilt-rotor that its design analysis needs."""

from dataclasses import dataclass, replace
from itertools import combinations
from math import atan2, cos, dist, hypot, pi, remainder, sin, tau
from pathlib import Path

from beetle.errors import InputError
from controller.types.robot import Array, allocation_matrix
from controller.types.rotation import Vec3
from hw_interface.model.robots.checks import inspect
from hw_interface.model.robots.finding import SHIPPED_ROBOT, robot_model
from hw_interface.model.sdf import SdfError

ROTOR_COUNTS = range(3, 17)


def require_within(name: str, value: float, low: float, high: float, unit: str) -> None:
    if not low <= value <= high:
        raise InputError(f"the {name} must be from {low:g} to {high:g} {unit}, not {value:g}")


@dataclass(frozen=True)
class Airframe:
    """Rotors that each tilt all the way round their arm. Positions are from the centre of gravity.

    Raises InputError for an airframe that cannot be built.
    """

    mass: float
    max_thrust: float
    propeller_radius: float
    rotor_positions: tuple[Vec3, ...]
    rotor_spins: tuple[int, ...]
    torque_per_thrust: float
    gravity: float

    def __post_init__(self) -> None:
        _require_count(self.rotors)
        if len(self.rotor_spins) != self.rotors or not set(self.rotor_spins) <= {1, -1}:
            raise InputError("each rotor needs a spin of +1 or -1")
        require_within("mass", self.mass, 0.001, 1e4, "kg")
        require_within("thrust limit", self.max_thrust, 0.001, 1e5, "N")
        require_within("propeller radius", self.propeller_radius, 0.001, 20, "m")
        require_within("torque per thrust", self.torque_per_thrust, 0, 10, "m")
        require_within("gravity", self.gravity, 0.01, 100, "m/s²")
        for x, y, z in self.rotor_positions:
            require_within("arm length", round(hypot(x, y), 12), 0.01, 20, "m")
            require_within("rotor height", z, -20, 20, "m")
        room = min(dist(a, b) for a, b in combinations(self.rotor_positions, 2)) / 2
        if self.propeller_radius >= room:
            raise InputError(
                f"the propellers collide: {self.rotors} rotors on {self.arm_length:.4g} m arms "
                f"leave room for a radius under {room:.4g} m, not {self.propeller_radius:g} m"
            )

    @classmethod
    def shipped(cls, tool: str = "ball") -> "Airframe":
        """Beetle-Art-Omni with this tool, from its SDF model."""
        return cls.load(SHIPPED_ROBOT, tool)

    @classmethod
    def load(cls, name: str | Path, tool: str | Path | None = None) -> "Airframe":
        """A shipped name or a model's folder. With no `tool` it keeps its own."""
        try:
            robot = inspect(robot_model(name, tool)).sound()
        except SdfError as error:
            raise InputError(str(error)) from None
        return cls(
            robot.mass,
            robot.max_thrust,
            robot.propeller_radius,
            robot.rotor_positions,
            robot.rotor_spins,
            robot.torque_per_thrust,
            robot.gravity,
        )

    def changed(
        self,
        *,
        rotors: int | None = None,
        arm_length: float | None = None,
        propeller_radius: float | None = None,
        mass: float | None = None,
        max_thrust: float | None = None,
    ) -> "Airframe":
        """A copy with these figures.

        A new rotor count or arm length spreads the rotors evenly at their present height, with the
        body's x axis between two arms. Three rotors make a T: four, less the rear right one.
        """
        positions, spins = self.rotor_positions, self.rotor_spins
        if rotors is not None or arm_length is not None:
            positions, spins = layout(
                self.rotors if rotors is None else rotors,
                self.arm_length if arm_length is None else arm_length,
                self.rotor_height,
            )
        given = {"propeller_radius": propeller_radius, "mass": mass, "max_thrust": max_thrust}
        figures = {name: getattr(self, name) if v is None else v for name, v in given.items()}
        return replace(self, rotor_positions=positions, rotor_spins=spins, **figures)

    @property
    def rotors(self) -> int:
        return len(self.rotor_positions)

    @property
    def arm_length(self) -> float:
        return sum(hypot(x, y) for x, y, _ in self.rotor_positions) / self.rotors

    @property
    def rotor_height(self) -> float:
        return sum(z for _, _, z in self.rotor_positions) / self.rotors

    @property
    def arm_spacing(self) -> float:
        """The smallest angle between two arms."""
        azimuths = [atan2(y, x) for x, y, _ in self.rotor_positions]
        return min(abs(remainder(a - b, tau)) for a, b in combinations(azimuths, 2))

    @property
    def weight(self) -> float:
        return self.mass * self.gravity

    @property
    def thrust_to_weight(self) -> float:
        return self.rotors * self.max_thrust / self.weight

    def allocation_matrix(self) -> Array:
        return allocation_matrix(self.rotor_positions, self.rotor_spins, self.torque_per_thrust)


def layout(
    rotors: int, arm_length: float, height: float
) -> tuple[tuple[Vec3, ...], tuple[int, ...]]:
    """Positions and spins, anticlockwise from the front left."""
    _require_count(rotors)
    require_within("arm length", arm_length, 0.01, 20, "m")
    slots, used = (4, [0, 1, 3]) if rotors == 3 else (rotors, list(range(rotors)))
    azimuths = [(2 * slot + 1) * pi / slots for slot in used]
    return (
        tuple((arm_length * cos(a), arm_length * sin(a), height) for a in azimuths),
        tuple(-1 if slot % 2 else 1 for slot in used),
    )


def _require_count(rotors: int) -> None:
    if rotors not in ROTOR_COUNTS:
        raise InputError(
            f"the rotor count must be from {ROTOR_COUNTS[0]} to {ROTOR_COUNTS[-1]}, not {rotors}"
            + (
                ": fewer cannot control force and torque independently"
                if rotors < ROTOR_COUNTS[0]
                else ""
            )
        )
