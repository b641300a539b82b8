"""The words and tables of a report: verdicts, criteria, settings and events."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from math import degrees, hypot, isnan
from pathlib import Path
from typing import Any

from markupsafe import Markup

from beetle.log import Header, Log
from beetle.log.result import Result
from beetle.viz.report.digest import Digest
from beetle.viz.report.events import MAX_TEXT
from beetle.viz.report.page import COLOURS, code, heading, lines, mark, paragraph, table, verdict
from beetle.viz.report.story import story

_MAX_DIFFERENCES = 60
_MAX_SET = 1000  # characters
_LABEL = 40  # characters of a setting in a flight's name


def labels(logs: Sequence[Log]) -> list[str]:
    """Short names that tell the flights apart: by what differs, or else by where the logs are."""
    facts: list[tuple[str | None, ...]] = [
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
    if len(set(facts)) < len(facts):
        settings = _differing([log.header for log in logs]).items()
        named = [_named(key, values) for key, values in settings]
        own = ([one[index] for one in named if one[index]] for index in range(len(logs)))
        facts = [(*row, ", ".join(parts[:2])) for row, parts in zip(facts, own, strict=True)]
    differ = [len(set(column)) > 1 for column in zip(*facts, strict=True)]
    names = [
        ", ".join(part for part, shown in zip(row, differ, strict=True) if shown and part)
        or logs[0].header.scenario
        for row in facts
    ]
    if len(set(names)) < len(names):
        names = [f"{number}: {str(log.path)[-40:]}" for number, log in enumerate(logs, 1)]
    return names


def _named(key: str, values: list[Any]) -> list[str]:
    """A value that most flights share gets no name. Values that are too long for one are
    abbreviated, with letters if need be; the settings' table has them."""
    texts = [f"{key}={value}" for value in values]
    if max(map(len, texts)) > _LABEL:
        short = [_abbreviated(key, value)[-_LABEL:] for value in values]
        texts = []
        for name, value in zip(short, values, strict=True):
            alike = [v for other, v in zip(short, values, strict=True) if other == name]
            letter = f" {chr(ord('A') + alike.index(value))}"
            texts.append(name + letter * any(other != value for other in alike))
    usual = [2 * values.count(value) > len(values) for value in values]
    return ["" if shared else text for shared, text in zip(usual, texts, strict=True)]


def _abbreviated(key: str, value: Any) -> str:
    if not value:
        return f"no {key}"
    return "+".join(dict.fromkeys(one["kind"] for one in value)) if key == "faults" else key


def key(results: Mapping[str, Result]) -> Iterator[Markup]:
    """Each flight's colour and verdict, which stay at the top of the window."""
    item = Markup('<span><b style="color:{}">■ {}</b> {}</span>')
    items = (
        item.format(colour, label, mark(r.passed, None if r.end == "completed" else r.end))
        for colour, (label, r) in zip(COLOURS, results.items(), strict=False)
    )
    if len(results) > 1:
        yield Markup('<div class="key">{}</div>').format(Markup(" ").join(items))


def verdicts(flights: Mapping[str, Digest], results: Mapping[str, Result]) -> Iterator[Markup]:
    for label, result in results.items():
        header = flights[label].header
        law, robot = header.law, header.robot_name
        world, tool = (header.scenario_values.get(key) for key in ("world", "tool"))
        poses = header.plant_values.get("pose_source", "mocap")
        facts = [
            f"ended {result.end}",
            *([f"robot {robot}"] if robot else []),
            *([f"tool {Path(tool).name}"] if tool and tool != "ball" else []),  # also if unnamed
            *([f"world {Path(world).name}"] if world and world != "empty" else []),
            *([f"{poses} odometry"] if poses != "mocap" else []),
            f"{result.backend} backend",
            f"{result.tuning} tuning",
            *([f"controller {law}"] if law else []),
            *([f"{result.plant} plant", f"seed {result.seed}"] if result.plant else []),
            *([f"object {result.object}"] if result.object else []),
        ]
        text = f"{label}: " * (len(results) > 1) + " · ".join(facts)
        yield verdict(result.passed, "PASSED" if result.passed else "FAILED", text)
        if header.overrides:
            given = (
                code(f"--set {shlex.quote(_cut(text, _MAX_SET))}") for text in header.overrides
            )
            yield paragraph(Markup("With ") + Markup(" ").join(given))
        told = list(story(flights[label], result))
        if told:
            yield lines(told)
        yield from (paragraph(note) for note in result.notes if not any(note in t for t in told))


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


def figures(flights: Mapping[str, Digest], results: Mapping[str, Result]) -> Markup:
    columns = [
        (
            _axes([1000 * part for part in result.rmse.position_m]),
            _axes(result.rmse.attitude_deg),
            f"{flights[label].scored_seconds:.1f}" + ", ended early" * (result.end != "completed"),
            " / ".join(
                f"{ms or 0:.2f}"
                for ms in (result.tick_ms.median, result.tick_ms.p99, result.tick_ms.max)
            ),
            f"{result.sim_seconds:.1f}",
        )
        for label, result in results.items()
    ]
    names = (
        "Position RMSE, mm (x, y, z)",
        "Attitude RMSE, ° (roll, pitch, yaw)",
        "The RMSEs cover, s",
        "Tick, ms: median / p99 / max",
        "Whole flight, s",
    )
    metrics = dict.fromkeys(name for result in results.values() for name in result.unjudged)
    own = [(name, *(result.metrics.get(name) for result in results.values())) for name in metrics]
    rows = [*own, *zip(names, *columns, strict=True)]
    seen = [result.odometry_rmse for result in results.values()]
    if any(seen):
        cells = (_axes([1000 * part for part in one.position_m]) if one else None for one in seen)
        rows.insert(len(own) + 1, ("Position RMSE by the odometry, mm", *cells))
    if len(results) == 1:
        return table(["Figure", "Value"], rows)
    header, *cells_of_flights = zip(("Flight", *results), *rows, strict=True)
    return table(header, cells_of_flights)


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
    differing = _differing([flight.header for flight in flights.values()])
    rows = [[key, *values] for key, values in differing.items()]
    if rows:
        yield heading("Settings that differ")
        shown = [[_cut(str(v), MAX_TEXT) if v is not None else v for v in row] for row in rows]
        yield table(["Setting", *flights], shown[:_MAX_DIFFERENCES])
    if len(rows) > _MAX_DIFFERENCES:
        yield paragraph(f"{len(rows) - _MAX_DIFFERENCES} more settings differ.")


def events(flights: Mapping[str, Digest]) -> Iterator[Markup]:
    yield heading("Events")
    for label, flight in flights.items():
        rows = [(f"{one.time:.2f}", one.source, one.text) for one in flight.events]
        yield table(["Time (s)", "From", label if len(flights) > 1 else "Event"], rows)


def _cut(text: str, most: int) -> str:
    return text[:most] + "…" * (len(text) > most)


def _differing(headers: Sequence[Header]) -> dict[str, list[Any]]:
    settings = list(map(_settings, headers))
    rows = {key: [one.get(key) for one in settings] for flight in settings for key in flight}
    return {key: row for key, row in rows.items() if any(value != row[0] for value in row)}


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
