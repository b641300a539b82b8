"""An admittance: moves the reference with the estimated force, so that the tool gives way.

Along each compliant axis, damping·δ' + stiffness·δ = force + press, where δ is the displacement.
"""

from math import copysign

from controller.types.reference import UNMOVED, Displacement, Reference
from controller.types.rotation import Vec3, add, conjugate, rotate
from controller.types.signals import TICK
from controller.types.tuning import ComplianceTuning

_HELD, _LOST = 0.6, 0.2  # shares of the pressing force
_LOST_TRAVEL = 0.03  # m past the surface
_YIELD_FORCE, _YIELD_SPEED = 3.0, 0.5  # giving way to such a force may be faster than `max_speed`


class Admittance:
    def __init__(self, tuning: ComplianceTuning) -> None:
        self._tuning = tuning
        self._offset = [0.0, 0.0, 0.0]
        self._surface: list[float | None] = [None, None, None]
        self.contact_lost = False

    def update(self, reference: Reference, force: Vec3, tool: Vec3) -> Displacement:
        """`force` and `tool` are in the world frame."""
        compliance, tuning = reference.compliance, self._tuning
        if compliance is None and not any(self._offset):
            return UNMOVED
        pose = reference.trajectory.pose(reference.time)
        to_axes = conjugate(pose.orientation)
        measured, place = rotate(to_axes, force), rotate(to_axes, add(tool, pose.position, -1.0))
        speeds = []
        for axis, offset in enumerate(self._offset):
            stiffness = compliance.stiffness[axis] if compliance else None
            press = compliance.press[axis] if compliance else 0.0
            if compliance is None or stiffness is None:
                moved = 0.0
            else:
                # Backward Euler, which is stable at any stiffness.
                moved = tuning.damping * offset + (measured[axis] + press) * TICK
                moved /= tuning.damping + stiffness * TICK
                moved = min(max(moved, -compliance.travel), compliance.travel)
            yields = measured[axis] * copysign(1.0, moved - offset) > _YIELD_FORCE
            reach = max(tuning.max_speed, yields * _YIELD_SPEED) * TICK
            self._offset[axis] = min(max(moved, offset - reach), offset + reach)
            speeds.append((self._offset[axis] - offset) / TICK)
            self._watch(axis, press, measured[axis], place[axis])
        x, y, z = self._offset
        velocity = rotate(pose.orientation, (speeds[0], speeds[1], speeds[2]))
        return Displacement(rotate(pose.orientation, (x, y, z)), velocity)

    def _watch(self, axis: int, press: float, measured: float, place: float) -> None:
        surface = self._surface[axis]
        if not press:
            self._surface[axis] = None
        elif -measured / press > _HELD:
            self._surface[axis] = place
        elif surface is not None and -measured / press < _LOST:
            self.contact_lost |= (place - surface) * press / abs(press) > _LOST_TRAVEL
