"""The words and tables of a report: verdicts, criteria, settings and events."""

from collections.abc import Iterator, Mapping, Sequence
from math import degrees, hypot, isnan
from pathlib import Path
from typing import Any

from markupsafe import Markup

from beetle.log import Header, Log
from beetle.log.result import Result
from beetle.viz.report.digest import MAX_EVENTS, MAX_TEXT, Digest
from beetle.viz.report.page import heading, mark, paragraph, table, verdict

_MAX_DIFFERENCES = 60


def labels(logs: Sequence[Log]) -> list[str]:
    """Short names that tell the flights apart: by what differs, or else by where the logs are."""
    facts = [
        (
            h.scenario,
            h.backend,
            Path(h.robot_name or "").name,
            Path(h.tuning).name,
            Path(h.plant or "").name,
            h.law,
            f"seed {h.seed}",
        )
        for h in (log.header for log in logs)
    ]
    differ = [len(set(column)) > 1 for column in zip(*facts, strict=True)]
    names = [
        ", ".join(part for part, shown in zip(row, differ, strict=True) if shown and part)
        or logs[0].header.scenario
        for row in facts
    ]
    if len(set(names)) < len(names):
        names = [f"{number}: {str(log.path)[-40:]}" for number, log in enumerate(logs, 1)]
    return names


def verdicts(flights: Mapping[str, Digest], results: Mapping[str, Result]) -> Iterator[Markup]:
    for label, result in results.items():
        law, robot = flights[label].header.law, flights[label].header.robot_name
        facts = [
            f"ended {result.end}",
            *([f"robot {robot}"] if robot else []),
            f"{result.backend} backend",
            f"{result.tuning} tuning",
            *([f"controller {law}"] if law else []),
            *([f"{result.plant} plant", f"seed {result.seed}"] if result.plant else []),
            *([f"object {result.object}"] if result.object else []),
        ]
        text = f"{label}: " * (len(results) > 1) + " · ".join(facts)
        yield verdict(result.passed, "PASSED" if result.passed else "FAILED", text)
        yield from (paragraph(note) for note in result.notes)


def criteria(results: Mapping[str, Result]) -> Markup:
    many = len(results) > 1
    rows = [
        [c.name, *[label] * many, c.value, c.cells()[2], mark(c.passed)]
        for label, result in results.items()
        for c in result.criteria
    ]
    order = [row[0] for row in rows]
    rows.sort(key=lambda row: order.index(row[0]))  # the flights of one criterion stand together
    return table(["Criterion", *["Flight"] * many, "Value", "Limit", ""], rows)


def figures(results: Mapping[str, Result]) -> Markup:
    columns = [
        (
            _axes([1000 * part for part in result.rmse.position_m]),
            _axes(result.rmse.attitude_deg),
            " / ".join(
                f"{ms or 0:.2f}"
                for ms in (result.tick_ms.median, result.tick_ms.p99, result.tick_ms.max)
            ),
            f"{result.sim_seconds:.1f}",
        )
        for result in results.values()
    ]
    names = (
        "Position RMSE, mm (x, y, z)",
        "Attitude RMSE, ° (roll, pitch, yaw)",
        "Tick, ms: median / p99 / max",
        "Whole flight, s",
    )
    header = ["Figure", *(results if len(results) > 1 else ["Value"])]
    metrics = dict.fromkeys(name for result in results.values() for name in result.unjudged)
    own = [(name, *(result.metrics.get(name) for result in results.values())) for name in metrics]
    return table(header, [*own, *zip(names, *columns, strict=True)])


def scatter(results: Mapping[str, Result]) -> Iterator[Markup]:
    many = len(results) > 1
    rows = [
        [
            model,
            *[label] * many,
            _axes([1000 * part for part in moved.offset]),
            _axes([*map(degrees, moved.rotation)]),
        ]
        for label, result in results.items()
        for model, moved in result.scatter.items()
    ]
    if rows:
        yield heading("Scatter")
        header = ["Model", *["Flight"] * many, "Offset, mm (x, y, z)", "Rotation, ° (x, y, z)"]
        yield table(header, rows)


def differences(flights: Mapping[str, Digest]) -> Iterator[Markup]:
    """The settings in which the flights differ, which is what a comparison is about."""
    settings = [_settings(flight.header) for flight in flights.values()]
    keys = dict.fromkeys(key for flight in settings for key in flight)
    rows = [[key, *(flight.get(key) for flight in settings)] for key in keys]
    rows = [row for row in rows if any(value != row[1] for value in row[2:])]
    if rows:
        yield heading("Settings that differ")
        shown = [[str(v)[:MAX_TEXT] if v is not None else v for v in row] for row in rows]
        yield table(["Setting", *flights], shown[:_MAX_DIFFERENCES])
    if len(rows) > _MAX_DIFFERENCES:
        yield paragraph(f"{len(rows) - _MAX_DIFFERENCES} more settings differ.")


def events(flights: Mapping[str, Digest]) -> Iterator[Markup]:
    yield heading("Events")
    for label, flight in flights.items():
        rows = list(flight.events)
        for time, text in _disturbances(flight)[:MAX_EVENTS]:
            later = (i for i, (t, _) in enumerate(rows) if t is not None and t > time)
            rows.insert(next(later, len(rows)), (time, text))
        shown = [(None if time is None else f"{time:.2f}", text) for time, text in rows]
        yield table(["Time (s)", label if len(flights) > 1 else "Event"], shown)


def _disturbances(flight: Digest) -> list[tuple[float, str]]:
    return [
        (one.start, f"scenario: {one.kind} for {one.seconds:g} s")
        for one in flight.disturbances
        if one.start <= flight.playback.time[-1]
    ]


def _axes(parts: Sequence[float]) -> str | None:
    if isnan(sum(parts)):
        return None
    return f"{hypot(*parts):.2f} ({', '.join(f'{part:.2f}' for part in parts)})"


def _settings(header: Header) -> dict[str, Any]:
    groups = {"tuning": header.tuning_values, "plant": header.plant_values}
    # The scenario's own `plant` is only a name, which an option may have overridden.
    scenario = {key: value for key, value in header.scenario_values.items() if key not in groups}
    return dict(_flat(groups | scenario, ""))


def _flat(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
