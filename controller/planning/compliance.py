"""An admittance: moves the reference with the estimated wrench, so that the tool gives way.

Along each compliant axis, damping·δ' + stiffness·δ = force + press, where δ is the displacement.
About one, the same holds for an angle and the torque about the tool. Lists are laid out as WRENCH,
along the axes of the reference's orientation.
"""

from math import copysign

from controller.types.layout import ANGULAR, LINEAR
from controller.types.reference import UNMOVED, Compliance, Displacement, Reference
from controller.types.rotation import ZERO, Quat, Vec3, add, conjugate, rotate
from controller.types.signals import TICK, Status
from controller.types.tuning import ComplianceTuning

_HELD, _LOST = 0.6, 0.2  # shares of the pressing force
_NOISE = 1.0  # N: less is no sign of a surface
_LOST_TRAVEL = 0.03  # m past the surface
_YIELD_FORCE, _YIELD_SPEED = 3.0, 0.5  # giving way to such a force may be faster than `max_speed`
_LEVERS = (1.0,) * 3 + (0.2,) * 3  # m: an angle gives way as a point this far from the axis does
_STIFF = Compliance()
# The share of δ' that the control law is told of, without a force sensor. The estimate of the force
# is late, so against a rigid surface all of it would ring.
_FORESEEN = 0.5


class Admittance:
    """`expected` is the wrench on the tool that would hold each axis where it is. It is None for
    an axis that does not give way: a stiff one, or one at the end of its travel.
    """

    def __init__(self, tuning: ComplianceTuning, tool: Vec3) -> None:
        self._tuning, self._tool = tuning, tool
        self._offset = [0.0] * 6
        self._surface: list[float | None] = [None] * 3
        self.expected: list[float | None] = [None] * 6
        self.contact_lost = False

    def update(self, reference: Reference, status: Status) -> Displacement:
        if reference.compliance is None and not any(self._offset):
            return UNMOVED
        compliance = reference.compliance or _STIFF
        pose = reference.trajectory.pose(reference.time)
        to_axes = conjugate(pose.orientation)
        wrench = status.external.about(rotate(status.tool.orientation, self._tool))
        measured = rotate(to_axes, wrench.force) + rotate(to_axes, wrench.torque)
        axes = zip(
            (*compliance.stiffness, *compliance.angular_stiffness),
            (*compliance.press, *ZERO),
            (compliance.travel,) * 3 + (compliance.angular_travel,) * 3,
            measured,
            strict=True,
        )
        share = 1.0 if status.external_sensed else _FORESEEN
        speeds = [self._move(axis, *figures, share) for axis, figures in enumerate(axes)]
        place = rotate(to_axes, add(status.tool.position, pose.position, -1.0))
        for axis, press in enumerate(compliance.press):
            self._watch(
                axis, press * (not compliance.may_lose_contact), measured[axis], place[axis]
            )
        parts = self._offset[LINEAR], speeds[LINEAR], self._offset[ANGULAR]
        return Displacement(*(_in_world(pose.orientation, part) for part in parts))

    def _move(
        self,
        axis: int,
        stiffness: float | None,
        press: float,
        travel: float,
        measured: float,
        share: float,
    ) -> float:
        """Returns the speed that the control law is to expect."""
        offset, lever, moved = self._offset[axis], _LEVERS[axis], 0.0
        self.expected[axis] = None
        if stiffness is not None:
            damping = self._tuning.damping * lever**2
            # Backward Euler, which is stable at any stiffness.
            moved = (damping * offset + (measured + press) * TICK) / (damping + stiffness * TICK)
            if abs(moved) <= travel or abs(offset) < travel:
                self.expected[axis] = stiffness * offset - press
            moved = min(max(moved, -travel), travel)
        yields = measured * copysign(1.0, moved - offset) > _YIELD_FORCE * lever
        reach = max(self._tuning.max_speed, yields * _YIELD_SPEED) * TICK / lever
        self._offset[axis] = min(max(moved, offset - reach), offset + reach)
        return share * (self._offset[axis] - offset) / TICK

    def _watch(self, axis: int, press: float, measured: float, place: float) -> None:
        surface = self._surface[axis]
        if not press:
            self._surface[axis] = None
        elif -measured / press > _HELD and abs(measured) > _NOISE:
            self._surface[axis] = place
        elif surface is not None and -measured / press < _LOST:
            self.contact_lost |= (place - surface) * press / abs(press) > _LOST_TRAVEL


def _in_world(axes: Quat, vector: list[float]) -> Vec3:
    x, y, z = vector
    return rotate(axes, (x, y, z))
