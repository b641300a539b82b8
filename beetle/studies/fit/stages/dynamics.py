"""What the IMU should feel, given the commands and the motion. Vectors are in the body frame."""

from dataclasses import dataclass
from functools import lru_cache
from math import sqrt, tau

import numpy as np

from beetle.studies.fit import laws
from beetle.studies.fit.knowledge import Values
from beetle.studies.fit.signals import (
    PERIOD,
    at,
    cross,
    lagged_means,
    lagged_samples,
    slope,
)
from controller.types.robot import Array, Robot
from controller.types.signals import Quad
from plugins_py.laws import STEP

_UP = np.array([0.0, 0.0, 1.0])
# The drag goes by the velocity of this long ago, carried on by the thrust. Today's velocity has
# today's disturbance in it, which would then pass for a lack of drag.
VELOCITY_AGE_S = 0.06


@dataclass(frozen=True)
class Motion:
    """As measured, on the record's grid."""

    rate: Array
    velocity: Array  # of the centre of gravity, VELOCITY_AGE_S earlier
    up: Array  # the world's
    height: Array  # of the centre of gravity, over the floor
    volts_lost: Array


@dataclass(frozen=True)
class _Modules:
    """What hangs on the servos' angles alone. Vectors are (3, rotors, n), or summed to (3, n)."""

    axes: Array
    swing: Array  # d(axis)/dt
    losses: Array
    depths: Array  # in the others' wakes
    nearness: Array  # to the ground: (R·c / 4z)²
    shift: Array  # S, the first moment of their mass, less that with the servos at zero
    push: Array  # d²S/dt², in a frame that does not turn
    momentum: Array  # angular, of their mass
    tilting: Array  # Σ arm·dα/dt


class Dynamics:
    """With f the specific force at the centre of gravity of the robot with its servos at zero:

        m·f + d²S/dt² = Σ F,     dL/dt + ω × L + S × f = Σ (place × F - k·spin·thrust·axis)

    F is a rotor's thrust and drag. L is the angular momentum of the body, of the tilting modules
    and of the spinning rotors. Each sample is for the period that ends at its time.
    """

    def __init__(
        self, robot: Robot, spinning_inertia: float, angles: Array, motion: Motion, play: float
    ) -> None:
        """`angles` is on the laws' grid, and not delayed."""
        self._robot, self._angles, self._motion = robot, angles, motion
        self._middles = PERIOD * (np.arange(len(motion.height)) - 0.5)
        self._places = np.array(robot.rotor_positions).T
        x, y, _ = self._places
        self._arms = np.array([x, y, 0 * x]) / np.hypot(x, y)
        self._sides = cross(self._arms, _UP[:, None])
        self._spins = np.array(robot.rotor_spins)[:, None]
        self._hover = robot.mass * robot.gravity / robot.rotors
        self._idle = max(0.0, -robot.thrust_offset)
        self._per_root = spinning_inertia * tau / 60 * 1000 / sqrt(robot.thrust_per_krpm2)
        self._trailing = np.array([laws.trailing(row, play) for row in angles])
        self._air = -motion.velocity[:, None] + cross(self._places[..., None], motion.rate[:, None])
        self._flows: Array | None = None
        self._modules = lru_cache(2)(self._tilted)

    def _tilted(self, delay: float, play: Quad, zeros_deg: Quad) -> _Modules:
        robot, rate, places = self._robot, self._motion.rate, self._places[..., None]
        times = self._middles - delay
        joints = at(self._angles, times, STEP) + np.radians(zeros_deg)[:, None]
        tilts = joints - np.array(play)[:, None] * at(self._trailing, times, STEP)
        sin, cos, speeds = np.sin(tilts), np.cos(tilts), slope(joints)
        sides, up = self._sides[..., None], _UP[:, None, None]
        axes, swing = sides * sin + up * cos, (sides * cos - up * sin) * speeds

        moments = robot.module_moment * (axes - up)
        moving = robot.module_moment * swing + cross(rate[:, None], moments)
        velocity = moving.sum(axis=1)
        momentum = cross(places, moving) + cross(moments, cross(rate[:, None], places))
        upright = np.maximum((self._motion.up[:, None] * axes).sum(axis=0), 0.0)
        above = np.maximum(self._motion.height + self._places.T @ self._motion.up, 0.05)
        assert self._flows is not None
        return _Modules(
            axes,
            swing,
            laws.tilt_losses(robot, tilts),
            laws.wake_depths(robot, axes, self._flows),
            (robot.propeller_radius * upright / (4 * above)) ** 2,
            moments.sum(axis=1),
            slope(velocity) + cross(rate, velocity),
            momentum.sum(axis=1),
            self._arms @ speeds,
        )

    def actuators(self, values: Values, lawful: Array) -> tuple[Array, Array]:
        """The thrusts by the rotors' speeds, and the servos' angles by their encoders."""
        rotors, servos = _delays(values)
        return (
            at(lawful, self._middles - rotors, STEP),
            at(self._angles, self._middles - servos, STEP),
        )

    def felt(self, values: Values, lawful: Array) -> tuple[Array, Array]:
        """The specific force at the IMU, and the slope of the rate, each through the IMU's lag.

        `lawful` is the rotors' thrust on the laws' grid, before any delay or gain.
        """
        v, robot, rate = values, self._robot, self._motion.rate
        rotor_delay, delay = _delays(v)
        lawful = at(lawful, self._middles - rotor_delay, STEP)
        thrusts = v["rotor_gains"][:, None] * lawful
        flows = np.sqrt(np.maximum(thrusts, 0.0) / self._hover)
        if self._flows is None:  # a wake hardly changes with the figures that are fitted
            self._flows = flows
        modules = self._modules(delay, tuple(v["servo_play"]), tuple(v["servo_zeros_deg"]))
        thrusts *= (
            (1 - v["thrust_per_volt"] * self._motion.volts_lost)
            * (1 - v["tilt_loss_scale"] * modules.losses)
            * (1 - v["rotor_wash"] * modules.depths)
            / (1 - np.minimum(v["ground_effect"] * modules.nearness, 0.25))
        )
        drag = flows * (robot.mass / robot.rotors)
        gaining = _summed(thrusts, modules.axes) / (v["mass_scale"] * robot.mass)
        gaining = lagged_means(gaining - robot.gravity * self._motion.up, VELOCITY_AGE_S / 2)
        air = self._air - VELOCITY_AGE_S * gaining[:, None]
        axial = (v["rotor_axial_drag"] - v["rotor_drag"]) * _dot(air, modules.axes)
        forces = (thrusts + drag * axial) * modules.axes + v["rotor_drag"] * drag * air
        force = forces.sum(axis=1)
        reaction = robot.torque_per_thrust * v["rotor_torque_scale"] * self._spins * thrusts
        places = self._places - v["cog_offset"][:, None]
        torque = _moment(places, forces) - _summed(reaction, modules.axes)

        scale = v["mass_scale"]
        specific = (force / scale - modules.push) / robot.mass
        roots = np.sqrt(v["inertia_scales"])
        inertia = scale * np.outer(roots, roots) * robot.inertia
        spin = v["rotor_inertia_scale"] * self._per_root * np.sqrt(abs(lawful + self._idle))
        spin *= self._spins
        # The simulators turn a spinning rotor's momentum a tick late, and a real one does not.
        carried = _summed(spin, modules.axes) - v["gyroscopic_delay"] * _summed(spin, modules.swing)
        carried += scale * (modules.momentum + v["module_inertia"] * modules.tilting)
        torque -= slope(carried) + cross(rate, inertia @ rate + carried)
        turning = np.linalg.inv(inertia) @ (torque - scale * cross(modules.shift, specific))

        lever = (robot.imu_position - v["cog_offset"])[:, None]
        specific += cross(turning, lever) + cross(rate, cross(rate, lever))
        (lags,) = v["imu_lag_scale"]
        return (
            lagged_means(specific, lags * robot.accelerometer_lag),
            lagged_samples(turning, lags * robot.gyro_lag),
        )


def _delays(values: Values) -> tuple[float, float]:
    """From a command to the rotors, and to the servos."""
    rotors = values["rotor_round_trip"] - values["rpm_reading_delay"]
    return rotors.item(), (values["servo_round_trip"] - values["servo_reading_delay"]).item()


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("irn,irn->rn", a, b)


def _summed(sizes: Array, vectors: Array) -> Array:
    return np.einsum("rn,irn->in", sizes, vectors)


def _moment(places: Array, forces: Array) -> Array:
    """Σ place × force, over the rotors."""
    (x, y, z), (fx, fy, fz) = places, forces
    return np.array([y @ fz - z @ fy, z @ fx - x @ fz, x @ fy - y @ fx])
