"""The wrench that the control law cancels while the tool is compliant.

A surface that holds the tool answers every change of thrust with an equal force. To cancel the
estimate itself would close a loop with a gain of 1 and the actuators' delay, which rings. So most
of this wrench is predicted from the reference, and only a slow rest is taken from the estimate:

- An axis that gives way has the force that the compliance asks for, once something resists.
- A stiff axis has Coulomb friction against the reference's motion, and the rest.

With a force sensor those come from its reading, and what it does not feel is cancelled on all axes.

Arrays are laid out as WRENCH: about the tool, and along the axes of the reference's orientation.
"""

from collections.abc import Sequence
from math import hypot

import numpy as np

from controller.estimation.estimate import Estimate
from controller.types.layout import FORCE, TORQUE, WRENCH, filled
from controller.types.reference import Reference
from controller.types.robot import Array
from controller.types.rotation import Quat, Vec3, add, conjugate, cross, dot, multiply, rotate
from controller.types.signals import TICK, State, Wrench

# Time constants, in seconds.
_QUICK = 0.08  # of the estimate that says whether something resists
_ASKED = 0.1  # of the compliance's force, which for a hard spring is the estimate again
_AIR = 0.12  # of what a force sensor shows to be no contact; with less, a stuck tool rocks
_REST = filled(WRENCH, force=0.2, torque=0.3)
_SLOWER = 2.5  # times more under a press: while the tool sticks, the rest is only our own push
_FRICTION = 0.25  # of the coefficient
_MEASURED_LATE, _LEAD = 0.04, 0.1  # the estimate's delay, and the actuators'

_RESISTED = 0.5  # the share of the asked force from which all of it is applied
_LIGHT = 1.0  # N: a press that counts half
_FIRST_FRICTION, _MOST_FRICTION = 0.5, 1.5
_CREEP = 0.015  # m/s, below which friction has no direction
_KEEPS_UP, _BREAKAWAY = 0.7, 0.5  # behind this share of its speed, the coefficient grows by 1/s


class ContactWrench:
    """`pressing`, from 0 to 1, says whether the tool is held on a surface by a press."""

    def __init__(self, tool: Vec3) -> None:
        self._tool = tool
        self._friction = _FIRST_FRICTION
        self._started = False
        self._quick = self._rest = self._asked = self._drag = self._air = np.zeros(WRENCH.size)
        self.pressing = 0.0

    def stop(self) -> None:
        self._started, self.pressing = False, 0.0

    def cancelled(
        self, reference: Reference, estimate: Estimate, expected: Sequence[float | None]
    ) -> Sequence[float]:
        """A world force and a body torque. `expected` is the admittance's."""
        assert reference.compliance
        state, now = estimate.state, reference.trajectory.at(reference.time)
        from_world = conjugate(now.orientation)
        from_body = multiply(from_world, state.orientation)
        touch = estimate.touch
        measured = self._about_tool(touch.sensed if touch else estimate.innovation, from_body)
        air = self._about_tool(touch.unsensed, from_body) if touch else np.zeros(WRENCH.size)
        stiff = np.array([each is None for each in expected])
        asked = np.array([each or 0.0 for each in expected]) / estimate.mass_ratio
        if not self._started:
            force = rotate(conjugate(state.orientation), _vector(estimate.external[FORCE]))
            self._quick = self._rest = self._about_tool(
                force + estimate.external[TORQUE], from_body
            )
            self._air = air
            self._quick = self._rest = self._rest - air
            self._asked, self._drag, self._started = asked, np.zeros(WRENCH.size), True

        self._asked = _lagged(self._asked, asked, _ASKED)
        self._quick = _lagged(self._quick, measured, _QUICK)
        self._air = _lagged(self._air, air, _AIR)
        bounds = np.minimum(self._asked, 0), np.maximum(self._asked, 0)
        held = np.clip(self._quick / _RESISTED, *bounds)
        normal = hypot(*(held[FORCE] * np.not_equal(reference.compliance.press, 0)))
        self.pressing = normal / (normal + _LIGHT)

        def drag(velocity: Vec3) -> Array:
            """Friction, for a coefficient of 1."""
            sliding = filled(WRENCH, force=rotate(from_world, velocity)) * stiff
            return -normal * sliding / hypot(*sliding, _CREEP)

        self._drag = _lagged(self._drag, drag(now.velocity), _MEASURED_LATE)
        self._learn(measured, self._sticking(state, now.velocity))
        ahead = reference.trajectory.at(reference.time + _LEAD)
        wrench = (
            np.where(stiff, self._rest, held) + self._friction * drag(ahead.velocity) + self._air
        )
        force, torque = (rotate(conjugate(from_body), _vector(wrench[i])) for i in (FORCE, TORQUE))
        return rotate(state.orientation, force) + add(torque, cross(self._tool, force))

    def _learn(self, measured: Array, sticking: float) -> None:
        """The rest and the coefficient. A tool that sticks shows only that this is too low."""
        drag, error = self._drag, measured - self._friction * self._drag - self._rest
        self._rest = self._rest + error * TICK / (_REST * (1 + _SLOWER * self.pressing))
        rate = float(error @ drag / (drag @ drag + _LIGHT**2)) / _FRICTION
        rate += _BREAKAWAY * sticking * self.pressing
        self._friction = min(max(self._friction + rate * TICK, 0.0), _MOST_FRICTION)

    def _sticking(self, state: State, asked: Vec3) -> float:
        """From 0 to 1: how far the tool's velocity falls short of the one that is asked."""
        velocity = add(state.velocity, rotate(state.orientation, cross(state.rate, self._tool)))
        square = dot(asked, asked)
        return min(max(square - dot(asked, velocity) / _KEEPS_UP, 0.0), square) / (
            square + _CREEP**2
        )

    def _about_tool(self, in_body: Sequence[float], from_body: Quat) -> Array:
        wrench = Wrench(_vector(in_body[FORCE]), _vector(in_body[TORQUE])).about(self._tool)
        return np.array(rotate(from_body, wrench.force) + rotate(from_body, wrench.torque))


def _lagged(old: Array, new: Array, seconds: float) -> Array:
    return old + (new - old) * (TICK / seconds)


def _vector(parts: Sequence[float] | Array) -> Vec3:
    x, y, z = map(float, parts)
    return x, y, z
