"""The air of the hidden plants. No plant key and no stage of the fit has these forms."""

from math import pi, sqrt

import numpy as np

from beetle.studies.fit.signals import cross
from controller.types.robot import Array
from hw_interface.model.scene import Scene

_DENSITY = 1.2
_UP = np.array([[0.0], [0.0], [1.0]])


class Air:
    """Vectors are (3, rotors), in the body frame. Every size is drawn.

    - The arm blocks a rotor's flow in two bands of its angle, and deflects what it blocks.
    - A wake is a tube with a soft edge, which the airspeed bends. It blows on the other rotors and
      on the body.
    - A rotor's thrust falls with its inflow, and a cross flow gives it drag and a flapping moment,
      all relative to its induced velocity.
    - The body's drag is quadratic, differs by axis, and acts beside the centre of gravity.
    - Ground effect is exponential in the height.
    - A gear is eccentric, and an arm bends with its thrust. No encoder shows either.
    """

    def __init__(self, scene: Scene, cog_offset: Array, rng: np.random.Generator) -> None:
        robot, count, draw = scene.robot, scene.robot.rotors, rng.uniform
        self._robot, self._hover = robot, robot.mass * robot.gravity / count
        hubs = np.transpose(robot.rotor_positions)
        self._arms = hubs * [[1], [1], [0]] / np.hypot(*hubs[:2])
        self._sides, self._places = cross(self._arms, _UP), hubs - cog_offset[:, None]
        self._spins = np.array(robot.rotor_spins)
        bands = np.radians(draw(45, 125, (2, 1)) * [[1], [-1]] + draw(-8, 8, (2, count)))
        self._bands, self._widths = bands * self._spins, np.radians(draw(18, 40, (2, 1)))
        self._depths = draw(0.02, 0.11, (2, 1)) * draw(0.7, 1.3, (2, count))
        self._inverted, self._deflection = draw(0, 0.08), draw(-0.4, 0.4)
        self._wake, self._widening, self._edge = draw(0.1, 0.45), draw(0.3, 0.7), draw(0.03, 0.07)
        self._inflow, self._cross, self._flapping = draw(0.1, 0.4), draw(0.1, 0.45), draw(0, 0.03)
        self._areas, self._pressed = draw(0.03, 0.12, 3), draw(-0.04, 0.04, 3)
        self._cushion, self._cushion_height = draw(0.1, 0.3), draw(1, 2.5) * robot.propeller_radius
        self._eccentric, self._phases = np.radians(draw(0, 1.2, count)), draw(-pi, pi, count)
        self._bending, self._reaction = np.radians(draw(0, 1.2)), draw(0.8, 1.25)
        self._points = np.column_stack([self._places, self._pressed])

    def axes(self, angles: Array) -> Array:
        return np.asarray(self._sides * np.sin(angles) + _UP * np.cos(angles))

    def wrench(
        self, thrusts: Array, angles: Array, wind: Array, rate: Array, up: Array, height: float
    ) -> tuple[Array, Array]:
        """Beyond each thrust along its joint's axis. `wind` is the air's velocity past the body."""
        robot, radius, joint_axes = self._robot, self._robot.propeller_radius, self.axes(angles)
        tilts = angles + self._eccentric * (np.sin(angles + self._phases) - np.sin(self._phases))
        axes = self.axes(tilts) - self._arms * (
            self._bending * np.cos(tilts) * thrusts / self._hover
        )
        induced = np.sqrt(thrusts / (2 * _DENSITY * pi * radius**2) + 1)

        flows = wind[:, None] - axes * induced
        along = flows / np.sqrt((flows**2).sum(axis=0))
        apart = self._points[:, :, None] - self._places[:, None]  # (3, point, source)
        behind = (apart * along[:, None]).sum(axis=0)
        aside = np.sqrt(np.maximum((apart**2).sum(axis=0) - behind**2, 0.0))
        inside = 1 / (1 + np.exp((aside - radius - self._widening * behind) / self._edge))
        inside *= np.tanh(np.maximum(behind, 0.0) / radius) ** 2
        air = wind[:, None] - cross(rate[:, None], self._points)
        air -= self._wake * (axes * induced) @ inside.T

        through = (air[:, :-1] * axes).sum(axis=0)
        across = air[:, :-1] - through * axes
        across /= np.sqrt(induced**2 + (across**2).sum(axis=0))
        bands = np.exp((np.cos(tilts - self._bands) - 1) / self._widths**2)
        blocked = (self._depths * bands).sum(axis=0) + self._inverted * np.sin(tilts / 2) ** 4
        above = np.maximum(height + up @ self._places, 0.0)
        cushion = self._cushion * np.maximum(up @ axes, 0.0) * np.exp(-above / self._cushion_height)
        share = (1 - blocked) * (1 + cushion) * (1 + self._inflow * np.tanh(through / induced))
        deflected = self._deflection * blocked * np.sin(tilts) * self.axes(tilts + pi / 2)
        forces = thrusts * (share * axes + self._cross * across + deflected - joint_axes)
        reactions = robot.torque_per_thrust * self._spins * (self._reaction * axes - joint_axes)
        torques = thrusts * (self._flapping * cross(axes, across) - reactions)

        body = air[:, -1]
        drag = _DENSITY / 2 * self._areas * body * sqrt(body @ body)
        forces = np.column_stack([forces, drag])
        return forces.sum(axis=1), cross(self._points, forces).sum(axis=1) + torques.sum(axis=1)
