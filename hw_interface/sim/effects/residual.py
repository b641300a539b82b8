"""A plant's residual wrench, for either engine. `beetle fit` finds its weights with these terms.

Each rotor adds a force at its hub, along its axis, along its direction of tilting, and along its
arm. With f its thrust by its speed, and α a servo's angle by its encoder:

    force = f · rotors[rotor] @ (w(its own α), w(α before), w(α after), tanh(f/f₀ - 1))
    w(α) = (sin α, ... sin 6α, cos α - 1, ... cos 6α - 1)

The arms before and after are its neighbours, clockwise and anticlockwise from above. The body adds
a wrench for its velocity and rate, with m the mass and r the arms' length:

    (force / m, torque / mr) = body @ tanh(velocity / 1 m/s, rate / 2 rad/s)

All is in the body frame. Every term is bounded, and is 0 in a level hover with the thrust f₀.
"""

import numpy as np

from controller.types.robot import Array, Robot
from controller.types.rotation import Vec3, add, conjugate, rotate, scaled
from controller.types.signals import TICK, Wrench
from hw_interface.model.residual import HARMONICS, Residual
from hw_interface.model.scene import Scene
from hw_interface.sim.engine import EngineState

_SATURATION = np.array([1.0] * 3 + [2.0] * 3)[:, None]
_ORDERS = np.arange(1.0, HARMONICS + 1)[:, None]


class Terms:
    """Of any number of instants, along the last axis."""

    def __init__(self, robot: Robot) -> None:
        places = np.array(robot.rotor_positions)
        lengths = np.hypot(places[:, 0], places[:, 1])
        arms = places * (1, 1, 0) / lengths[:, None]
        up = np.broadcast_to((0.0, 0.0, 1.0), arms.shape)
        # The wrench of a newton at each hub: (rotors, 6, 1).
        self._side, self._up, self._arm = (
            np.hstack([unit, np.cross(places, unit)])[..., None]
            for unit in (np.cross(arms, up), up, arms)
        )
        order = np.argsort(np.arctan2(places[:, 1], places[:, 0]))
        ranks = np.argsort(order)[:, None]
        self._servos = order[(ranks + np.array([0, -1, 1])) % robot.rotors]
        self._hover = robot.mass * robot.gravity / robot.rotors
        self.body_scales: Array = robot.mass * np.repeat([1.0, lengths.mean()], 3)

    def of_rotors(self, thrusts: Array, angles: Array) -> tuple[Array, Array]:
        """Each row's wrench, (rotors, 3, 6, n), and each column's input, (rotors, columns, n)."""
        phases = _ORDERS * angles[:, None]
        waves = np.concatenate([np.sin(phases), np.cos(phases) - 1], axis=1)
        sin, cos = waves[:, :1], waves[:, HARMONICS : HARMONICS + 1] + 1
        axis, tilting = self._side * sin + self._up * cos, self._side * cos - self._up * sin
        wrenches = np.stack([axis, tilting, np.broadcast_to(self._arm, axis.shape)], axis=1)
        thrusts = thrusts[:, None]
        waves = waves[self._servos].reshape(len(angles), -1, angles.shape[-1])
        inputs = np.concatenate([waves, np.tanh(thrusts / self._hover - 1)], axis=1)
        return wrenches, thrusts * inputs

    @staticmethod
    def of_body(twist: Array) -> Array:
        """Each column's input. `twist` is the velocity and the rate."""
        return np.asarray(np.tanh(twist / _SATURATION))


class ResidualWrench:
    def __init__(self, scene: Scene, residual: Residual) -> None:
        self._terms, self._zeros = Terms(scene.robot), np.array(scene.actuators.zeros)
        self._rotors = np.array(residual.rotors)
        self._body = self._terms.body_scales[:, None] * residual.body
        self._imu_to_cog = add(scene.cog, scene.imu, -1.0)
        self._cog: Vec3 | None = None

    def wrench(self, state: EngineState) -> Wrench:
        """For the tick that starts at `state`, in the world frame."""
        q, (_, rate) = state.orientation, state.imu[-1]
        before, self._cog = self._cog, add(state.position, rotate(q, self._imu_to_cog))
        velocity = rotate(conjugate(q), scaled(add(self._cog, before or self._cog, -1.0), 1 / TICK))
        angles = np.subtract(state.servo, self._zeros)
        wrenches, inputs = self._terms.of_rotors(np.array(state.rotor)[:, None], angles[:, None])
        total = (self._rotors @ inputs).ravel() @ wrenches.reshape(-1, 6)
        total += self._body @ self._terms.of_body(np.array([*velocity, *rate])[:, None])[:, 0]
        fx, fy, fz, tx, ty, tz = total.tolist()
        return Wrench(rotate(q, (fx, fy, fz)), rotate(q, (tx, ty, tz)))
