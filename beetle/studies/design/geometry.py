"""Room for the propellers and the tool. Each propeller sweeps a sphere as it tilts."""

from dataclasses import dataclass
from math import cos, hypot, radians, sin, tau

from beetle.studies.design.airframe import ROTOR_COUNTS, Airframe


@dataclass(frozen=True)
class PropellerLimit:
    """The largest propeller radius that clears a neighbour, and that clears its airflow."""

    collision_m: float
    airflow_m: float


@dataclass(frozen=True)
class PropellerLimits:
    """`own` is for the airframe's layout; `by_rotors` for even layouts with its arm length."""

    own: PropellerLimit
    by_rotors: dict[int, PropellerLimit]


@dataclass(frozen=True)
class MountClearance:
    """By mounting angle, from the body's x axis (0°) over its z axis (90°).

    `distance_m` is the least from the centre to a surface square to the tool that clears the
    propellers; `rod_radius_m` is the thickest rod that passes between them.
    """

    mount_deg: list[float]
    distance_m: list[float]
    rod_radius_m: list[float]


def propeller_limits(airframe: Airframe) -> PropellerLimits:
    """R < l·sin(θ/2) and R < l·(1 - cos θ)/2, for arms of length l that are θ apart."""

    def limit(spacing: float) -> PropellerLimit:
        arm = airframe.arm_length
        return PropellerLimit(arm * sin(spacing / 2), arm * (1 - cos(spacing)) / 2)

    return PropellerLimits(limit(airframe.arm_spacing), {n: limit(tau / n) for n in ROTOR_COUNTS})


def mount_clearance(airframe: Airframe) -> MountClearance:
    """For a tool that leaves the centre of the rotors' plane, between two arms at either end.

    At mounting angle β, with arms of length l that are θ apart and propellers of radius R (m):
    distance = l·cos(θ/2)·|cos β| + R, and rod radius = l·√(sin²(θ/2) + cos²(θ/2)·sin²β) - R.
    """
    ahead = airframe.arm_length * cos(airframe.arm_spacing / 2)
    aside = airframe.arm_length * sin(airframe.arm_spacing / 2)
    angles = [float(angle) for angle in range(181)]
    return MountClearance(
        angles,
        [ahead * abs(cos(radians(a))) + airframe.propeller_radius for a in angles],
        [hypot(aside, ahead * sin(radians(a))) - airframe.propeller_radius for a in angles],
    )
