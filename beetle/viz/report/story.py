"""Why a flight failed, in a few lines."""

from collections.abc import Iterator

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
    if (moment := flight.failure) is not None:
        lines = [(one.time, f"{one.source}: {one.text}") for one in _told(flight.events, moment)]
        if result.end == "completed":
            lines.append((moment, "the position error was at its largest"))
        elif not any(one.text.startswith(result.end) for one in flight.events):
            lines.append((moment, f"the flight was given up as {result.end}"))
        after = [one for one in flight.events if one.time >= moment and one.text in _REACTIONS]
        if after and result.end != "completed":
            steps = ", ".join(f"{_REACTIONS[one.text]} at {one.time:.2f} s" for one in after)
            lines.append((after[0].time, f"controller: it {steps}"))
        yield from (f"{time:.2f} s, {text}" for time, text in sorted(lines, key=lambda x: x[0]))
    yield from (f"Failed {one}" for one in result.criteria if not one.passed and one.name != "end")


def _told(events: list[Event], moment: float) -> Iterator[Event]:
    near = [one for one in events if one.time + one.seconds >= moment - _CAUSES_S]
    for source in ("scenario", "sensor"):
        causes = [one for one in near if one.source == source and one.time <= moment]
        yield from sorted(causes, key=lambda one: -one.seconds)[:_MOST]
    said = [one for one in near if one.source == "controller"]
    yield from [one for one in said if not one.text.startswith("phase")][:_MOST]
    touches = [one for one in near if one.source == "contact"]
    yield from sorted(touches, key=lambda one: (one.text != "crashed", -one.size))[:2]
