"""report.html: one flight, or several over each other, as one offline page."""

from collections.abc import Sequence
from pathlib import Path

from beetle import log
from beetle.errors import InputError
from beetle.log.score import result_of
from beetle.viz.report import summary
from beetle.viz.report.digest import digest
from beetle.viz.report.page import COLOURS, columns, paragraph, write_page
from beetle.viz.report.timelines import timelines
from beetle.viz.report.view import flight_view

MAX_FLIGHTS = len(COLOURS)
_DETAIL = 1500  # stretches of time in a report, shared among its flights: this bounds its size


def write_report(logs: Sequence[Path], out: Path) -> None:
    """Each of `logs` is a flight.mcap or its folder. One that was cut short is drawn to its end."""
    if not 1 <= len(logs) <= MAX_FLIGHTS:
        raise InputError(f"a report takes 1 to {MAX_FLIGHTS} logs, not {len(logs)}")
    opened = [log.read(path) for path in logs]
    named = dict(zip(summary.labels(opened), opened, strict=True))
    flights = {label: digest(one, _DETAIL // len(logs)) for label, one in named.items()}
    results = {label: result_of(one) for label, one in named.items()}
    flown = {label: flight for label, flight in flights.items() if len(flight.playback.time)}
    playbacks = {label: flight.playback for label, flight in flown.items()}
    failure = next((one.failure for one in flown.values() if one.failure is not None), None)
    damage = (paragraph(f"{label}: {text}") for label, one in named.items() for text in one.missing)

    tables = summary.criteria(results) + summary.figures(flights, results)
    blocks = [
        *summary.key(results),
        *summary.verdicts(flights, results),
        *damage,
        columns(tables, flight_view(playbacks, failure)) if flown else tables,
        *(timelines(flown) if flown else ()),
        *summary.scatter(results),
        *summary.events(flights),
        *summary.differences(flights),
    ]
    write_page(out, ", ".join(dict.fromkeys(one.header.scenario for one in opened)), blocks)
