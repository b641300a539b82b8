"""Why a flight failed, in a few lines."""

from collections.abc import Iterator
from dataclasses import replace

from beetle.log.result import Result
from beetle.viz.report.digest import Digest
from beetle.viz.report.events import Event

_CAUSES_S = 5.0  # before the failure: what ended earlier is not told
_REACTIONS = {
    "phase: level": "began to level",
    "phase: land": "began to descend",
    "phase: done": "stopped the rotors",
}
_MOST = 3  # of a source


def story(flight: Digest, result: Result) -> Iterator[str]:
    """What was going on at the failure, what the controller did, and how the robot came down."""
    if result.passed:
        return
    moment, events = flight.failure, flight.events
    if result.end == "completed":  # the whole scored part counts, and the landing does not
        end = flight.scored_seconds
        lines = [*_told([one for one in events if one.time <= end], 0.0, end)]
        if moment is not None:
            lines.append((moment, f"the {flight.missed} error was at its largest"))
    elif moment is not None:
        lines = [*_told(events, moment - _CAUSES_S, moment), *_ending(events, moment, result.end)]
    else:
        lines = []
    yield from (f"{time:.2f} s, {text}" for time, text in sorted(lines, key=lambda x: x[0]))
    yield from (f"Failed {one}" for one in result.criteria if not one.passed and one.name != "end")


def _told(events: list[Event], start: float, end: float) -> Iterator[tuple[float, str]]:
    """Only what began by `end` can be a cause."""
    near = [one for one in events if one.time + one.seconds >= start]
    told: list[Event] = []
    for source in ("scenario", "sensor"):
        causes = [one for one in near if one.source == source and one.time <= end]
        told += _first(sorted(causes, key=lambda one: -one.seconds), _MOST)
    said = [one for one in near if one.source == "controller"]
    told += _first([one for one in said if not one.text.startswith("phase")], _MOST)
    touches = [one for one in near if one.source == "contact"]
    told += _first(sorted(touches, key=lambda one: (one.text != "crashed", -one.size)), 2)
    return ((one.time, f"{one.source}: {one.text}") for one in told)


def _first(events: list[Event], most: int) -> list[Event]:
    if (more := len(events) - most) <= 0:
        return events
    last = events[most - 1]
    return [*events[: most - 1], replace(last, text=f"{last.text} ({more} more under Events)")]


def _ending(events: list[Event], moment: float, end: str) -> Iterator[tuple[float, str]]:
    if not any(one.text.startswith(end) for one in events):
        yield moment, f"the flight was given up as {end}"
    if after := [one for one in events if one.time >= moment and one.text in _REACTIONS]:
        later = (f", {_REACTIONS[one.text]} at {one.time:.2f} s" for one in after[1:])
        yield after[0].time, f"controller: it {_REACTIONS[after[0].text]}{''.join(later)}"
    elif any(one.text.endswith("without arming") for one in events):
        yield moment, "controller: it never started the rotors"
