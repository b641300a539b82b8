"""Where each part is at a tick: by the truth where there is one, and else by the estimate."""

from dataclasses import replace
from math import hypot, inf, isfinite

from beetle.log import Log, Tick
from beetle.log.scenery import Part, Scenery
from beetle.viz.scene.guess import guessed
from beetle.viz.scene.parts import standing
from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add, from_rotation_vector, rotate, scaled
from controller.types.signals import Pose, Quad
from hw_interface.model.sdf.world import compose

_HELD = 0.25  # s for which a measured servo angle stands in for the next


class Stage:
    """`parts` are the body, one for each rotor, and then the world's."""

    def __init__(self, scenery: Scenery, robot: Robot, note: str | None = None) -> None:
        self.parts, self.object = scenery.parts, scenery.object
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
        truth, first = tick.truth, 1 + self._robot.rotors
        travel, bodies = (truth.object or 0.0, truth.bodies) if truth else (0.0, {})
        rotors = zip(self.parts[1:first], self._angles(tick), strict=True)
        return [
            self._body(tick.physical_tool),
            *(_moved(*pair) for pair in rotors),
            *(bodies.get(part.name) or _moved(part, travel) for part in self.parts[first:]),
        ]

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
    """A link that never moves in this flight is a still part, which costs nothing at each tick."""
    kept = log.scenery()
    scenery, note = (kept, None) if kept else guessed(log.header, bool(log.world.bodies))
    parts = list(scenery.parts)
    if any(part.motion == "link" for part in parts):
        moving, first = {*log.world.moved_bodies, scenery.object}, next(log.ticks(), None)
        poses = first.truth.bodies if first and first.truth else {}
        for index, part in enumerate(parts):
            if part.motion == "link" and part.name not in moving:
                parts[index] = standing(part, poses.get(part.name) or _moved(part, 0.0))
    parts = [replace(part, axis=_pushed(log)) if part.motion == "free" else part for part in parts]
    return Stage(Scenery(tuple(parts), scenery.object), log.header.robot, note)


def _moved(part: Part, amount: float) -> Pose:
    amount = amount if isfinite(amount) else 0.0
    if part.motion in ("servo", "hinge"):
        return Pose(part.origin, from_rotation_vector(scaled(part.axis, amount)))
    return Pose(add(part.origin, part.axis, amount), part.orientation)


def _pushed(log: Log) -> Vec3:
    """An old log has only a free object's travel. It is taken to go the way that it was pushed."""
    push, before = ZERO, 0.0
    for tick in log.ticks():
        if not tick.truth or tick.truth.object is None:
            break
        if tick.truth.object > before:
            push = add(push, tick.truth.external.force, before - tick.truth.object)
        before = tick.truth.object
    size = hypot(push[0], push[1])
    return (push[0] / size, push[1] / size, 0.0) if size > 0 else ZERO
