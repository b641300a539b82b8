"""The four mappings from an operator's hand to a target for the tool."""

from math import dist, hypot, radians

from beetle.operator.teleop.inputs import Hand, Mode
from controller.types.rotation import Quat, Vec3, add, conjugate, multiply, to_rpy
from controller.types.signals import TICK, Pose

AGREE_TILT = radians(10)
AGREE_TWIST = radians(45)

STICK_CENTRE: Vec3 = (0.3, 0.0, 0.0)  # from the shoulder
STICK_DEAD_ZONE = 0.15
STICK_LEAD = 0.2
MIN_HAND_DISTANCE = 1.5

RANGE_START, RANGE_MIN, RANGE_MAX = 2.2, 1.0, 20.0
RANGE_SPEED = 0.5
ARM_BENT, ARM_STRETCHED = 0.2, 0.4


def agrees(hand: Quat, tool: Quat) -> bool:
    """Whether the hand is held near enough to the tool's attitude to take over."""
    roll, pitch, yaw = to_rpy(multiply(conjugate(tool), hand))
    return max(abs(roll), abs(pitch)) < AGREE_TILT and abs(yaw) < AGREE_TWIST


class Mapping:
    """One stay in a mode, anchored where the hand and the tool were on entry."""

    def __init__(self, mode: Mode, hand: Hand, tool: Pose) -> None:
        self._mode = mode
        self._offset = add(tool.position, hand.pose.position, -1.0)
        self._range = RANGE_START

    def target(self, hand: Hand, tool: Pose) -> Pose:
        """Call once a tick. The tool copies the hand's attitude and height; the mode sets x, y."""
        position = hand.pose.position
        if self._mode is Mode.OPERATION:
            place = add(position, self._offset)
        elif self._mode is Mode.LOCK or hand.shoulder is None:
            return tool
        elif self._mode is Mode.CARTESIAN:
            place = _joystick(position, hand.shoulder, tool.position)
        else:
            place = self._pointed_at(position, hand.shoulder, tool.position)
        return Pose((place[0], place[1], position[2]), hand.pose.orientation)

    def _pointed_at(self, hand: Vec3, shoulder: Vec3, tool: Vec3) -> Vec3:
        """hand + range·d/|d|, with d the level part of hand - shoulder, in the world frame."""
        x, y, _ = add(hand, shoulder, -1.0)
        reach = hypot(x, y)
        if reach < 0.05:  # an arm that hangs or points up gives no bearing
            return tool
        change = ((reach > ARM_STRETCHED) - (reach < ARM_BENT)) * RANGE_SPEED * TICK
        self._range = min(max(self._range + change, RANGE_MIN), RANGE_MAX)
        target = add(hand, (x, y, 0.0), self._range / reach)
        return tool if _passes_close(tool, target, shoulder) else target


def _passes_close(start: Vec3, end: Vec3, person: Vec3) -> bool:
    """Seen from above. An arm that swings round must not draw the robot through its owner."""
    way_x, way_y, _ = add(end, start, -1.0)
    x, y, _ = add(person, start, -1.0)
    along, length = x * way_x + y * way_y, hypot(way_x, way_y)
    return 0 < along < length**2 and abs(x * way_y - y * way_x) < RANGE_MIN * length


def _joystick(hand: Vec3, shoulder: Vec3, tool: Vec3) -> Vec3:
    """tool + STICK_LEAD·d/|d|, with d the level part of hand - (shoulder + STICK_CENTRE).

    In the world frame. The tool stays where it is in the dead zone, or if it would near the hand.
    """
    x, y, _ = add(hand, add(shoulder, STICK_CENTRE), -1.0)
    deflection = hypot(x, y)
    if deflection <= STICK_DEAD_ZONE:
        return tool
    target = add(tool, (x, y, 0.0), STICK_LEAD / deflection)
    return target if dist(target[:2], hand[:2]) >= MIN_HAND_DISTANCE else tool
