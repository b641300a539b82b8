"""Where each part is at a tick: by the truth where there is one, and else by the estimate."""

from dataclasses import replace
from math import hypot, inf, isfinite

from beetle.log import Log, Tick
from beetle.log.scenery import Part, Scenery
from beetle.viz.scene.guess import guessed
from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add, from_rotation_vector, rotate, scaled
from controller.types.signals import Pose, Quad
from hw_interface.model.sdf.world import compose

_HELD = 0.25  # s for which a measured servo angle stands in for the next


class Stage:
    """`parts` are the body, one for each rotor, and then the world's."""

    def __init__(self, scenery: Scenery, robot: Robot, note: str | None = None) -> None:
        self.parts = scenery.parts
        self.note = note  # what an old log lacks
        self._robot = robot
        self._measured: tuple[float, Quad] = (-inf, ())

    def poses(self, tick: Tick) -> list[Pose]:
        """Of each part, in the world."""
        local = self.local_poses(tick)
        return [
            compose(local[0], pose) if part.motion == "servo" else pose
            for part, pose in zip(self.parts, local, strict=True)
        ]

    def local_poses(self, tick: Tick) -> list[Pose]:
        """Of each part, in its parent."""
        travel = (tick.truth.object if tick.truth else None) or 0.0
        amounts = [*self._angles(tick), *[travel] * (len(self.parts) - 1 - self._robot.rotors)]
        moved = (_moved(*pair) for pair in zip(self.parts[1:], amounts, strict=True))
        return [self._body(tick.tool), *moved]

    def ghost(self, tick: Tick) -> Pose:
        """Where the body would be if it were on its reference."""
        return self._body(tick.target) if tick.reference.frame == "tool" else tick.target

    def _body(self, tool: Pose) -> Pose:
        arm = rotate(tool.orientation, self._robot.tool_position)
        return Pose(add(tool.position, arm, -1.0), tool.orientation)

    def _angles(self, tick: Tick) -> Quad:
        """True, or else last measured, or else commanded."""
        if tick.truth:
            return tick.truth.servo
        if tick.sensors.servo and all(map(isfinite, tick.sensors.servo)):
            self._measured = tick.time, tick.sensors.servo
        then, angles = self._measured
        return angles if 0 <= tick.time - then <= _HELD else tick.command.servo


def stage_of(log: Log) -> Stage:
    kept = log.scenery()
    scenery, note = (kept, None) if kept else guessed(log.header)
    parts = (
        replace(part, axis=_pushed(log)) if part.motion == "free" else part
        for part in scenery.parts
    )
    return Stage(Scenery(tuple(parts)), log.header.robot, note)


def _moved(part: Part, amount: float) -> Pose:
    amount = amount if isfinite(amount) else 0.0
    if part.motion in ("servo", "hinge"):
        return Pose(part.origin, from_rotation_vector(scaled(part.axis, amount)))
    return Pose(add(part.origin, part.axis, amount))


def _pushed(log: Log) -> Vec3:
    """Of a free object only the travel is logged. It is taken to go the way that it was pushed."""
    push, before = ZERO, 0.0
    for tick in log.ticks():
        if not tick.truth or tick.truth.object is None:
            break
        if tick.truth.object > before:
            push = add(push, tick.truth.external.force, before - tick.truth.object)
        before = tick.truth.object
    size = hypot(push[0], push[1])
    return (push[0] / size, push[1] / size, 0.0) if size > 0 else ZERO
