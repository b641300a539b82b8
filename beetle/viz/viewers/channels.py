"""The viewers' channels, made from what the flight itself logged.

After a seek a viewer has only the last message of each topic, so each holds all of its topic.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import degrees, dist, isfinite

from beetle.log import Log, Tick
from beetle.log.codec import StoredPlan
from beetle.log.result import Result
from beetle.log.viewer_values import Json, pose, time, transform
from beetle.viz.scene import Part, Stage, stage_of
from beetle.viz.viewers import drawing as draw
from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add, conjugate, multiply, rotate, to_rpy
from controller.types.signals import Pose
from hw_interface.world_state import Contact

EVERY = 4  # ticks between poses
ARROWS_EVERY = 8  # and between arrows, which move with the body meanwhile
_SCENES = ("/robot", "/world", "/ghost", "/paths", "/prediction", "/thrust", "/wrench", "/contacts")
TOPICS = {
    "/tf": "foxglove.FrameTransforms",
    **dict.fromkeys(_SCENES, "foxglove.SceneUpdate"),
    "/reference": "foxglove.PoseInFrame",
    "/events": "foxglove.Log",
    "/error": "beetle.Error",
}
Sent = Iterator[tuple[str, Json]]  # topics and their messages

_PER_NEWTON, _PER_NEWTON_METRE = 0.03, 0.3  # m of arrow
_PLAN_LIFETIME_NS = 250_000_000
_PATHS_EVERY = 12  # poses between two drawings of paths that are still growing
_MOST_POINTS = 2000  # of a path
_INFO, _WARNING, _ERROR = 2, 3, 4
_GHOST, _ASKED, _FLOWN = (0.1, 0.7, 0.35, 0.2), (0.1, 0.7, 0.35, 1.0), (0.1, 0.4, 0.9, 1.0)
_PLAN, _THRUST = (0.85, 0.1, 0.75, 1.0), (1.0, 0.6, 0.0, 1.0)
_FORCE, _TORQUE = (0.9, 0.1, 0.1), (0.5, 0.2, 0.9)
_CONTACT = (0.0, 0.65, 0.75, 0.7)


class Paths:
    """Asked and flown, over the scored part. The spacing of their points grows with the flight."""

    def __init__(self) -> None:
        self._paths: tuple[list[Vec3], list[Vec3]] = [], []
        self._spacings = [0.005, 0.005]

    def add(self, tick: Tick) -> None:
        for at, place in enumerate((tick.target, tick.tracked) if tick.scored else ()):
            path, point = self._paths[at], place.position
            if isfinite(sum(point)) and (not path or dist(path[-1], point) >= self._spacings[at]):
                path.append(point)
            if len(path) > _MOST_POINTS:
                del path[1::2]
                self._spacings[at] = sum(map(dist, path, path[1:])) / len(path)

    def drawn(self, now: Json) -> tuple[str, Json]:
        asked, flown = self._paths
        lines = {"reference": draw.line(asked, 2, _ASKED), "flown": draw.line(flown, 1, _FLOWN)}
        return "/paths", draw.update(draw.entity(now, "world", *one) for one in lines.items())


class Pictures:
    """What there is to see of one flight. `now` is a message's time, as Foxglove writes it.

    Without the `whole` flight's paths, they grow as it is flown.
    """

    def __init__(self, robot: Robot, stage: Stage, whole: Paths | None = None) -> None:
        self._robot, self._stage = robot, stage
        self._paths, self._growing = whole or Paths(), whole is None
        self._poses, self._time = 0, 0.0
        self._frames = [_frame(part) for part in self._stage.parts]
        self._plan: StoredPlan | None = None
        self._contacts: dict[Contact, list[draw.Primitive]] = {}  # as last drawn

    @classmethod
    def of(cls, log: Log) -> "Pictures":
        paths = Paths()
        for tick in log.ticks(every=2 * EVERY):
            paths.add(tick)
        return cls(log.header.robot, stage_of(log), paths)

    def opening(self, now: Json) -> Sent:
        count, parts = 1 + self._robot.rotors, self._stage.parts
        entities = [
            draw.entity(now, frame, part.name, (one for s in part.shapes for one in draw.solid(s)))
            for frame, part in zip(self._frames, parts, strict=True)
        ]
        yield "/robot", draw.update(entities[:count])
        yield "/world", draw.update(entities[count:])
        # The body alone: a reference names no servo angles.
        ghost = (one for s in parts[0].shapes for one in draw.solid(replace(s, colour=_GHOST)))
        yield "/ghost", draw.update([draw.entity(now, "reference", "ghost", ghost)])
        yield self._paths.drawn(now)
        if self._stage.note:
            yield _event(now, _WARNING, self._stage.note)

    def tick(self, now: Json, tick: Tick) -> Sent:
        poses, target = self._stage.local_poses(tick), tick.target
        yield "/tf", {"transforms": self._transforms(now, tick, poses)}
        if draw.finite(target):
            yield "/reference", {"timestamp": now, "frame_id": "world", "pose": pose(target)}
            if tick.scored and draw.finite(tracked := tick.tracked):
                yield "/error", _error(tracked, target)
        if self._growing:
            yield from self._grow_paths(now, tick)

    def arrows(self, now: Json, tick: Tick) -> Sent:
        thrusts = (
            draw.entity(now, frame, frame, draw.arrow((0, 0, thrust), _PER_NEWTON, _THRUST))
            for frame, thrust in zip(self._frames[1:], tick.command.thrust, strict=False)
        )
        yield "/thrust", draw.update(thrusts)
        yield "/wrench", draw.update(_wrenches(now, tick))
        contacts, drawn = tick.truth.contacts if tick.truth else (), self._contacts
        if contacts != tuple(drawn):
            self._contacts = {
                one: drawn.get(one) or [*draw.arrow(one.force, _PER_NEWTON, _CONTACT, one.position)]
                for one in contacts
            }
            arrows = (arrow for each in self._contacts.values() for arrow in each)
            yield "/contacts", draw.update([draw.entity(now, "world", "contacts", arrows)])

    def plan(self, now: Json, plan: StoredPlan) -> Sent:
        """A plan that has not changed is no longer followed: another law has taken over."""
        stale, self._plan = plan == self._plan, plan
        if not stale:
            tool = self._robot.tool_position
            path = (add(node.position, rotate(node.orientation, tool)) for node in plan.nodes())
            shown = draw.entity(now, "world", "tool", draw.line(path, 4, _PLAN), _PLAN_LIFETIME_NS)
            yield "/prediction", draw.update([shown])

    def _grow_paths(self, now: Json, tick: Tick) -> Sent:
        if tick.time < self._time:  # the flight was reset or restored
            self._paths = Paths()
        self._paths.add(tick)
        self._poses, self._time = self._poses + 1, tick.time
        if self._poses % _PATHS_EVERY == 0:
            yield self._paths.drawn(now)

    def _transforms(self, now: Json, tick: Tick, poses: list[Pose]) -> list[Json]:
        state = tick.status.state
        frames = [
            *(
                ("body" if part.motion == "servo" else "world", frame, place)
                for part, frame, place in zip(self._stage.parts, self._frames, poses, strict=True)
                if part.motion != "still"
            ),
            ("world", "centre", Pose(poses[0].position)),
            ("body", "physical_tool", Pose(self._robot.tool_position)),
            ("world", "tool", tick.tool),
            ("world", "estimate", Pose(state.position, state.orientation)),
            ("world", "reference", self._stage.ghost(tick)),
        ]
        if self._stage.object in self._frames:
            frames.append((str(self._stage.object), "object", Pose(ZERO)))
        return [transform(now, *frame) for frame in frames if draw.finite(frame[2])]


class Events:
    """What happened, in words. It takes ticks as they are stored: every one passes through it."""

    def __init__(self) -> None:
        self._phase = self._failsafe = None
        self._scored = self._crashed = False

    def tick(self, nanoseconds: int, tick: Json) -> Sent:
        for level, text in self._news(tick):
            yield _event(time(nanoseconds), level, text)

    def closing(self, now: Json, result: Result | None) -> Sent:
        if not result:
            yield _event(now, _ERROR, "the log was cut short here")
            return
        for note in result.notes:
            yield _event(now, _WARNING if note.startswith("warning") else _INFO, note)
        for criterion in result.criteria:
            if not criterion.passed:
                yield _event(now, _ERROR, str(criterion))
        level, verdict = (_INFO, "passed") if result.passed else (_ERROR, "failed")
        yield _event(now, level, f"{verdict}; ended {result.end}")

    def _news(self, tick: Json) -> Iterator[tuple[int, str]]:
        status, crashed = tick["status"], bool(tick["truth"] and tick["truth"]["crashed"])
        phase, failsafe = status["phase"], status["failsafe"]
        texts = [text for text in status["events"] if text != phase]
        if failsafe and failsafe != self._failsafe:
            told = next((text for text in texts if text.startswith(failsafe)), failsafe)
            texts = [text for text in texts if text != told]
            yield _ERROR, told
        yield from ((_INFO, text) for text in texts)
        if phase != self._phase:
            yield _INFO, f"phase: {phase}"
        if tick["scored"] != self._scored:
            yield _INFO, f"the scored part {'begins' if tick['scored'] else 'ends'}"
        if crashed and not self._crashed:
            yield _ERROR, "crashed"
        self._phase, self._failsafe = phase, failsafe
        self._scored, self._crashed = tick["scored"], crashed


def _frame(part: Part) -> str:
    if part.motion in ("body", "servo", "link"):
        return part.name
    return "world" if part.motion == "still" else "object"


def _wrenches(now: Json, tick: Tick) -> Iterator[Json]:
    back = conjugate(tick.physical_tool.orientation)
    kinds = [("estimated", tick.status.external, 1.0)]
    if tick.truth:
        kinds.append(("true", tick.truth.external, 0.4))
    for name, wrench, opacity in kinds:
        force = draw.arrow(rotate(back, wrench.force), _PER_NEWTON, (*_FORCE, opacity))
        torque = draw.arrow(rotate(back, wrench.torque), _PER_NEWTON_METRE, (*_TORQUE, opacity))
        yield draw.entity(now, "body", name, (*force, *torque))


def _error(tracked: Pose, target: Pose) -> Json:
    """As the score has it: p - p_ref, and the Euler angles of q_ref⁻¹ ⊗ q."""
    offset = (round(part, 6) for part in add(tracked.position, target.position, -1.0))
    turned = to_rpy(multiply(conjugate(target.orientation), tracked.orientation))
    angles = (round(degrees(angle), 4) for angle in turned)
    return {
        "position_m": dict(zip("xyz", offset, strict=True)),
        "attitude_deg": dict(zip(("roll", "pitch", "yaw"), angles, strict=True)),
    }


def _event(now: Json, level: int, text: str) -> tuple[str, Json]:
    source = {"name": "beetle", "file": "", "line": 0}
    return "/events", {"timestamp": now, "level": level, "message": text, **source}
