"""From a bag to a flight's folder."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import dist
from pathlib import Path

from beetle.errors import InputError
from beetle.log import Header, LogWriter
from beetle.log import folder as files
from beetle.log.bags.readings import Readings
from beetle.log.bags.storage import Bag
from beetle.log.bags.ticks import Frame, Scoring, Ticker
from beetle.log.bags.topics import POSES, SERVO_COMMANDS, TRAJECTORIES, Found, Topic, find
from beetle.log.result import Result
from beetle.log.scenery import Scenery
from beetle.log.score import Score
from controller.types.robot import Robot
from controller.types.signals import TICK

MAX_HOURS = 4
_POINTS = {"tool": "the tool", "cog": "the centre of gravity"}


@dataclass(frozen=True)
class Flown:
    """What a bag does not say of itself."""

    robot: Robot
    robot_name: str | None = None
    namespace: str | None = None
    scenery: Scenery | None = None


def convert(
    bag: Bag, folder: Path, flown: Flown, scoring: Scoring, reached: Callable[[float], None]
) -> Result:
    """Writes the log and result.json. `reached` is told each second of the bag that is done."""
    try:
        found = find(bag.counts, flown.namespace)
    except InputError as error:
        raise InputError(f"{bag.path}: {error}") from None
    if bag.seconds > MAX_HOURS * 3600:
        problem = f"spans {bag.seconds / 3600:.1f} h, and the limit is {MAX_HOURS}"
        raise InputError(f"{bag.path}: {problem}; was the clock set while it was recorded?")
    readings = Readings(bag, found.names, flown.robot.rotors)
    notes = list(found.notes)
    named = any(topic in readings.topics for topic in TRAJECTORIES)
    if not (scoring.frame or named) and (frame := _nearer_point(readings, flown.robot, scoring)):
        scoring = replace(scoring, frame=frame)
        notes.append(
            f"no trajectory names the point that was steered; {_POINTS[frame]} is scored, as it "
            "kept nearer to the reference; --frame overrides that"
        )
    ticker = Ticker(flown.robot, readings.topics, scoring)
    header = _header(bag, flown)
    score, span = Score(header), None
    with files.claim(folder):
        log, result = LogWriter(folder / files.LOG, header, flown.scenery), None
        try:
            for number, tick in enumerate(ticker.ticks(readings.read())):
                log.write(tick)
                score.add(tick)
                if tick.scored:
                    span = (span[0] if span else tick.time, tick.time)
                if number % round(1 / TICK) == 0:
                    log.catch_up()
                    reached(tick.time)
            _require_readings(bag, found, readings)
            end, why = ticker.progress.ending()
            notes = [*why, *_scored(span, readings), *notes, *readings.notes()]
            result = score.result(end, 0.0, notes)
        finally:
            log.close(result)
            if log.problem or not result:  # half an import would pass for a flight cut short
                (folder / files.LOG).unlink(missing_ok=True)
        if log.problem:
            raise InputError(log.problem)
        files.write_whole(folder / files.RESULT, result.to_json())
    return replace(result, folder=folder)


def _header(bag: Bag, flown: Flown) -> Header:
    path = bag.path.resolve()
    name = path.parent.name if path.name == "metadata.yaml" else path.stem
    scenario, robot = (
        text.encode(errors="replace").decode() for text in (name, flown.robot_name or "")
    )
    law = "jsk_aerial_robot"
    return Header(scenario, "bag", "lab", None, 0, flown.robot, law=law, robot_name=robot or None)


def _nearer_point(readings: Readings, robot: Robot, scoring: Scoring) -> Frame | None:
    wanted = (*POSES, Topic.TOOL, Topic.THRUST, Topic.REFERENCE, Topic.FLIGHT_STATE)
    tool = centre = 0.0
    for tick in Ticker(robot, readings.topics, scoring).ticks(readings.read(wanted)):
        if tick.scored:
            target = tick.target.position
            tool += dist(tick.status.tool.position, target)
            centre += dist(tick.status.state.position, target)
    if not tool + centre:
        return None
    return "tool" if tool < centre else "cog"


def _require_readings(bag: Bag, found: Found, readings: Readings) -> None:
    pose = next(topic for topic in POSES if topic in readings.topics)
    for name in readings.unread():
        if found.names[name] in (Topic.THRUST, *SERVO_COMMANDS, Topic.IMU, pose):
            problem = "each lacks a rotor, a joint gimbal1, gimbal2, ... or a finite number"
            raise InputError(f"{bag.path}: no message on /{name} can be used: {problem}")


def _scored(span: tuple[float, float] | None, readings: Readings) -> Iterator[str]:
    if not span:
        if Topic.REFERENCE in readings.topics:
            yield "nothing is scored: in the window it was never airborne with a reference"
        return
    if any(topic in readings.topics for topic in TRAJECTORIES):
        rule = "while it was sent a trajectory"
    elif Topic.FLIGHT_STATE in readings.topics:
        rule = "between take-off and landing"
    else:
        rule = "while it was off the ground, take-off and landing included"
    yield f"scored {rule}, from {span[0]:.2f} to {span[1]:.2f} s; --from and --until narrow that"
