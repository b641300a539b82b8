"""What moves in a flight, as arrays with a row for each moment that is shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, inf, isfinite, nan

import numpy as np
from numpy.typing import NDArray

from beetle.log import Log, Tick
from beetle.viz.scene import Part, Scenery, Stage, stage_of
from controller.types.robot import Array, Robot
from controller.types.rotation import IDENTITY, ZERO, Vec3, add, cross, scaled
from controller.types.signals import Phase
from hw_interface.model.scene import ROBOT
from hw_interface.world_state import is_within

PHASES = list(Phase)
ALOFT = (Phase.APPROACH, Phase.TRACK, Phase.LEVEL)
# Red, green and blue of what is drawn over the scene.
INK = {
    "reference": (0.11, 0.62, 0.56),
    "thrust": (0.94, 0.55, 0.0),
    "contact": (0.84, 0.14, 0.62),
    "path": (0.0, 0.45, 0.7),
}
MOST_TOUCHES = 8  # contacts that are marked at one moment
_SMOOTHING = 0.1  # s: a contact chatters from tick to tick, which the eye sees only as flicker
_LEVER = 0.3  # N·m by which a wrench must fit the centre better than the tool to be drawn there
_FARTHEST = 1e4  # m, N or N·m: a runaway estimate must not overflow a 32-bit picture
_WIDEST_RING = 2.0  # N·m, or the flight's largest, for a torque's arrow to go all the way round


@dataclass(frozen=True)
class Playback:
    """Everything is finite and in the world's frame. A pose is x, y, z, then a quaternion."""

    robot: Robot
    still: Sequence[Part]
    moving: Sequence[Part]  # the body, one for each rotor, and then the world's
    note: str | None  # what an old log lacks
    estimated: bool  # the log has no truth
    time: Array
    scored: NDArray[np.bool_]
    phase: NDArray[np.int_]  # indices into PHASES
    poses: Array  # (row, moving part, 7); a rotor's is in the body's frame
    ghost: Array  # the pose that the body would have on its reference
    tracked: Array  # the point that should be on the reference
    target: Array
    thrust: Array  # as commanded
    force: Array  # external, at `anchor`
    torque: Array  # about `anchor`
    anchor: Array
    touches: list[Array]  # for each row, (contact, 3): where the robot and what moves are touched

    @property
    def thrust_scale(self) -> float:
        """An arrow's metres for each newton: in hover it is half of the robot's reach."""
        robot = self.robot
        return 0.5 * robot.reach * robot.rotors / (robot.mass * robot.gravity)

    @property
    def full_torque(self) -> float:
        return max(_WIDEST_RING, float(np.linalg.norm(self.torque, axis=1).max(initial=0)))


class Recorder:
    """Makes a row of every tick, in their order. The caller keeps those that it will show."""

    def __init__(self, log: Log) -> None:
        whole = stage_of(log)
        self._robot = log.header.robot
        self._still = [part for part in whole.parts if part.motion == "still"]
        moving = tuple(part for part in whole.parts if part.motion != "still")
        self._stage = Stage(Scenery(moving), self._robot, whole.note)
        self._force, self._torque, self._then = ZERO, ZERO, -inf
        self._estimated = True
        self._moving = {part.name for part in moving}

    def row(self, tick: Tick) -> list[float]:
        self._estimated = tick.truth is None
        poses = [*self._stage.local_poses(tick), self._stage.ghost(tick)]
        row = [tick.time, tick.scored, PHASES.index(tick.status.phase)]
        for pose in poses:
            row += pose.position
            row += pose.orientation
        for vector in (
            tick.tracked.position,
            tick.target.position,
            *self._wrench(tick, poses[0].position),
            self._touches(tick),
            tick.command.thrust,
        ):
            row += vector
        return row

    def playback(self, rows: Array, zero: float) -> Playback:
        """Its times count from `zero` on the link's clock."""
        stage, count = self._stage, len(self._stage.parts) + 1
        widths = [1, 1, 1, 7 * count, 3, 3, 3, 3, 3, 3 * MOST_TOUCHES]
        rows = rows.reshape(-1, sum(widths) + self._robot.rotors)
        time, scored, phase, *rest = np.split(rows, np.cumsum(widths), axis=1)
        touches = rest.pop(-2).reshape(-1, MOST_TOUCHES, 3)
        poses, tracked, target, force, torque, anchor, thrust = map(_finite, rest)
        poses = poses.reshape(-1, count, 7)
        size = np.linalg.norm(poses[..., 3:], axis=-1, keepdims=True)
        poses[..., 3:] = np.where(size > 0, poses[..., 3:] / np.maximum(size, 1e-12), IDENTITY)
        return Playback(
            *(self._robot, self._still, stage.parts, stage.note, self._estimated),
            time=time[:, 0] - zero,
            scored=scored[:, 0].astype(bool),
            phase=phase[:, 0].astype(int),
            poses=poses[:, :-1],
            ghost=poses[:, -1],
            tracked=tracked,
            target=target,
            thrust=thrust,
            force=force,
            torque=torque,
            anchor=anchor,
            touches=[points[np.abs(points).sum(axis=1) < _FARTHEST] for points in touches],
        )

    def _touches(self, tick: Tick) -> list[float]:
        """The robot's contacts and then the hardest of what moves, filled up with NaN."""
        ranked = sorted(
            (not own, -hypot(*one.force), one.position)
            for one in (tick.truth.contacts if tick.truth else ())
            if (own := is_within(one.first, ROBOT)) or {one.first, one.second} & self._moving
        )
        values = [part for *_, position in ranked[:MOST_TOUCHES] for part in position]
        return values + [nan] * (3 * MOST_TOUCHES - len(values))

    def _wrench(self, tick: Tick, centre: Vec3) -> tuple[Vec3, Vec3, Vec3]:
        """Force, torque, and where they act: at the tool, unless they are more like the wind's."""
        wrench = tick.truth.external if tick.truth else tick.status.external
        # The floor's push would dwarf every other force.
        shown = tick.status.phase in ALOFT and not (tick.truth and tick.truth.crashed)
        shown = shown and isfinite(sum(wrench.force) + sum(wrench.torque))
        share = min(max((tick.time - self._then) / _SMOOTHING, 0.0), 1.0)
        self._then, gain = tick.time, 1 - share
        self._force = add(scaled(self._force, gain), wrench.force if shown else ZERO, share)
        self._torque = add(scaled(self._torque, gain), wrench.torque if shown else ZERO, share)
        tip = tick.physical_tool.position
        at_tip = add(self._torque, cross(add(tip, centre, -1.0), self._force), -1.0)
        if hypot(*self._torque) + _LEVER < hypot(*at_tip):
            return self._force, self._torque, centre
        return self._force, at_tip, tip


def _finite(rows: Array) -> Array:
    """A row with no value repeats the last that had one, or before any, the first."""
    whole = np.isfinite(rows).all(axis=1)
    if whole.any():
        rows = rows[np.maximum.accumulate(np.where(whole, np.arange(len(rows)), whole.argmax()))]
    return np.nan_to_num(rows).clip(-_FARTHEST, _FARTHEST)
