"""What the controller is told about the robot. The figures come from the SDF model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import sqrt, tau

import numpy as np
from numpy.typing import NDArray

from controller.types.rotation import Vec3

Array = NDArray[np.float64]
# The travel of a servo without stops: a day at its top speed. JSON and the solver need a number.
ENDLESS_TRAVEL = 1e6


@dataclass(frozen=True)
class ForceSensorMount:
    """A force-torque sensor behind the tool, and the mass beyond it, with its centre."""

    position: Vec3
    mass: float
    centre: Vec3


@dataclass(frozen=True)
class Robot:
    """Positions are in the body frame, from the centre of gravity with the servos at zero."""

    mass: float
    inertia: tuple[Vec3, Vec3, Vec3]
    gravity: float
    tool_position: Vec3
    landed_height: float  # of the centre of gravity
    reach: float  # radius about the centre of gravity that holds the whole robot

    rotor_positions: tuple[Vec3, ...]
    rotor_spins: tuple[int, ...]  # +1: anticlockwise seen from the rotor's +z
    torque_per_thrust: float
    propeller_radius: float
    max_thrust: float
    rotor_lag: float
    thrust_per_krpm2: float  # thrust = thrust_per_krpm2·(rpm / 1000)² + thrust_offset
    thrust_offset: float
    thrust_ceiling: tuple[tuple[float, float], ...]  # (volts, newtons), by rising voltage

    servo_lag: float
    servo_max_rate: float
    servo_travel: float
    module_moment: float  # kg·m: a tilt module's mass times its centre's height over the tilt axis

    imu_position: Vec3
    accelerometer_lag: float
    gyro_lag: float
    spinning_inertia: float = 0.0  # of one rotor, about its axis
    force_sensor: ForceSensorMount | None = None

    @property
    def rotors(self) -> int:
        return len(self.rotor_positions)

    @property
    def endless_servos(self) -> bool:
        return self.servo_travel >= ENDLESS_TRAVEL

    @property
    def spin_momenta(self) -> list[float]:
        """Each rotor's angular momentum along its axis, for each √N of thrust."""
        per_root = self.spinning_inertia * tau / 60 * 1000 / sqrt(self.thrust_per_krpm2)
        return [spin * per_root for spin in self.rotor_spins]

    @property
    def alternation(self) -> Array:
        """+1 and -1 in turn, going round the body from the first rotor."""
        x, y, _ = np.transpose(self.rotor_positions)
        azimuths = np.arctan2(y, x)
        return np.where(np.argsort(np.argsort((azimuths - azimuths[0]) % tau)) % 2, -1.0, 1.0)

    def thrusts(self, rpms: Iterable[float]) -> list[float]:
        gain, offset = self.thrust_per_krpm2 / 1e6, self.thrust_offset
        return [max(gain * rpm * rpm + offset, 0.0) for rpm in rpms]

    def allocation_matrix(self) -> Array:
        return allocation_matrix(self.rotor_positions, self.rotor_spins, self.torque_per_thrust)


@dataclass(frozen=True, slots=True)
class Capability:
    """What the actuators can still do. A sound one is not listed."""

    max_thrust: float
    efficiency: Mapping[int, float] = field(default_factory=dict)  # a weak rotor's share
    stuck: Mapping[int, float] = field(default_factory=dict)  # a stuck servo's angle
    useless: tuple[int, ...] = ()  # rotors too weak to count, or stuck too far from upward
    no_reserve: bool = False  # it lands without a rotor or a servo, so none can be spared


@dataclass(frozen=True)
class Volume:
    """The box of the world that the centre of gravity must stay in."""

    low: Vec3 = (-50.0, -50.0, -1.0)
    high: Vec3 = (50.0, 50.0, 50.0)

    def distance(self, place: Vec3) -> float:
        """How far `place` lies beyond the nearest wall, along an axis; negative inside."""
        (x, y, z), (x0, y0, z0), (x1, y1, z1) = place, self.low, self.high
        return max(x0 - x, x - x1, y0 - y, y - y1, z0 - z, z - z1)


def allocation_matrix(
    positions: tuple[Vec3, ...], spins: tuple[int, ...], torque_per_thrust: float
) -> Array:
    """A in (force, torque) = A·(f₁ sin α₁, f₁ cos α₁, f₂ sin α₂, ...), all in the body frame.

    Each rotor tilts right-handed about its outward arm, and thrusts along +z at α = 0. This is the
    paper's matrix (section IV-A and appendix A).
    """
    columns = []
    for position, spin in zip(positions, spins, strict=True):
        x, y, _ = position
        sideways = np.array([y, -x, 0.0]) / np.hypot(x, y)
        for direction in (sideways, np.array([0.0, 0.0, 1.0])):
            torque = np.cross(position, direction) - torque_per_thrust * spin * direction
            columns.append(np.concatenate([direction, torque]))
    return np.array(columns).T
