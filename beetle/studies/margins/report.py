"""A study for the terminal, as a page and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from textwrap import fill
from typing import Any

import orjson
from markupsafe import Markup

from beetle.log import folder
from beetle.studies.margins import oscillation
from beetle.studies.margins.chart import chart
from beetle.studies.margins.search import Case, Search
from beetle.studies.margins.trial import Trial
from beetle.text import printable
from beetle.viz.report import page

FORMAT = 1
_HEADER = ("Quantity", "Plant", "Holds to", "Margin", "Fails at", "Cause")
_FAILURE = "A flight fails if it does not complete, or if it oscillates. "
_JUDGED = "It also fails if it misses one of its scenario's criteria."
_NOT_JUDGED = (
    "Missing a criterion of accuracy is no failure, so a flight that holds may still be far off "
    "its path; --criteria makes it one."
)
_NOTES = (
    "It oscillates if the true attitude or position, a servo or a thrust command makes "
    f"{oscillation.SWINGS} or more even swings, for {oscillation.SECONDS:g} s or more, that do not "
    f"die away and were not asked for. A swing counts from {oscillation.ATTITUDE.size:g}°, "
    f"{oscillation.POSITION.size:g} mm, {oscillation.SERVO.size:g}° of a servo or "
    f"{100 * oscillation.THRUST_SHARE:g} % of a rotor's hover thrust; slow limit cycles do not.",
    "Every flight is simulated, with one seed and one quantity changed. Combined errors leave "
    "less margin. The far end is flown first, and the rest bisected, so a failure between two "
    "values that hold is not seen. Percentages are of the controller's model.",
)
_ADVICE = (
    "There is no margin to find, so do not arm with this. Fly it with the command below, and read "
    "its report. Then try a softer tuning, or take out the plant's errors one by one with --set to "
    "find which is too much."
)


def folder_name(cases: Sequence[Case]) -> str:
    """Another question gets another folder, so that a quick look replaces no whole study."""
    asked = [(case.inputs, [_name(search) for search in case.searches]) for case in cases]
    header = cases[0].header
    label = folder.folder_name(f"{header.scenario[:25]}-{Path(header.tuning).stem[:25]}")
    question = ascii(asked) + " criteria" * cases[0].inputs.criteria
    question += ascii(law) if (law := cases[0].inputs.law) else ""
    return f"margins-{label}-{sha256(question.encode()).hexdigest()[:8]}"


def title(cases: Sequence[Case]) -> str:
    return "Margins: " + ", ".join(case.header.scenario for case in cases)


def lines(cases: Sequence[Case]) -> Iterator[str]:
    for case in cases:
        yield f"{case.header.scenario}: {_conditions(case)}"
        yield _state(case)
        if case.unchanged and not case.holds:
            yield from (fill(_ADVICE, 100), f"  {case.unchanged.command}")
        if case.finished:
            yield from _aligned([_HEADER, *map(_row, case.finished)])
        yield ""
    if rows := _least(cases):
        yield from ("The least of all scenarios", *_aligned([_HEADER, *rows]), "")
    yield from (fill(note, 100) for note in _notes(cases))


def blocks(cases: Sequence[Case]) -> Iterator[Markup]:
    if rows := _least(cases):
        yield from (page.heading("The least of all scenarios"), page.table(_HEADER, rows))
    for case in cases:
        yield page.heading(f"{case.header.scenario}: {_conditions(case)}")
        if case.complete:
            yield page.paragraph(_state(case))
        else:
            failed = case.unchanged and not case.holds
            yield page.verdict(False, "NO MARGIN" if failed else "UNFINISHED", _state(case))
        if case.unchanged and not case.holds:
            yield from map(page.paragraph, (_ADVICE, page.code(case.unchanged.command)))
        if case.finished:
            yield page.table(_HEADER, map(_row, case.finished))
            yield page.paragraph("Each mark is a flight. The band is the range that holds.")
            yield chart(case)
    yield page.heading("What this means")
    yield from map(page.paragraph, _notes(cases))
    meanings = {s.quantity.name: s.quantity.meaning for s in cases[0].searches}
    yield page.table(("Quantity", "Meaning"), meanings.items())
    failures = [
        (case.header.scenario, _name(search), page.code(search.failure.command))
        for case in cases
        for search in case.finished
        if search.failure
    ]
    if failures:
        yield page.heading("To fly the nearest failures again")
        yield page.table(("Scenario", "Quantity", "Command"), failures)


def to_json(cases: Sequence[Case]) -> bytes:
    first = cases[0].header
    values = {
        "format": FORMAT,
        "tuning": first.tuning,
        "law": _law(cases[0]),
        "seed": first.seed,
        "set": first.overrides,
        "criteria": cases[0].inputs.criteria,
        "complete": all(case.complete for case in cases),
        "scenarios": {
            case.header.scenario: {
                "plant": case.header.plant,
                "robot": case.header.robot_name,
                "unchanged": case.unchanged and _trial(case.unchanged),
                "margins": [_margin(search) for search in case.finished],
            }
            for case in cases
        },
    }
    return orjson.dumps(values, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def _notes(cases: Sequence[Case]) -> tuple[str, ...]:
    return (_FAILURE + (_JUDGED if cases[0].inputs.criteria else _NOT_JUDGED), *_NOTES)


def _margin(search: Search) -> dict[str, Any]:
    failure = search.failure
    return {
        "quantity": search.quantity.name,
        "direction": search.direction,
        "unit": search.quantity.unit,
        "plant": search.own,
        "holds_to": search.holds_to,
        "margin": _size(search),
        "fails_at": search.fails_at,
        "end": failure and failure.end,
        "cause": failure and failure.cause,
        "flights": [{"value": v, **_trial(trial)} for v, trial in search.trials.items()],
    }


def _trial(trial: Trial) -> dict[str, Any]:
    """A file's name need not be valid Unicode, and JSON must be."""
    texts = {"cause": trial.cause, "command": trial.command}
    return asdict(trial) | {k: text.encode(errors="replace").decode() for k, text in texts.items()}


def _size(search: Search) -> float:
    return round(abs(search.holds_to - search.own), 9)


def _law(case: Case) -> str | None:
    return case.inputs.law and printable(case.inputs.law)


def _conditions(case: Case) -> str:
    header = case.header
    robot = [f"robot {header.robot_name}"] if header.robot_name else []
    law = [f"law {_law(case)}"] if case.inputs.law else []
    facts = (
        *robot,
        *law,
        f"tuning {header.tuning}",
        f"plant {header.plant}",
        f"seed {header.seed}",
    )
    return ", ".join((*facts, *header.overrides))


def _state(case: Case) -> str:
    if not (trial := case.unchanged):
        return "Nothing was flown."
    if not trial.holds:
        return f"The unchanged plant already fails. {trial.cause}."
    text = "The unchanged plant holds"
    if trial.position_rmse_m is not None:
        text += f", with an RMSE of {1e3 * trial.position_rmse_m:.1f} mm"
        text += f" and {trial.attitude_rmse_deg:.2f}°"
    flights = 1 + sum(len(search.trials) for search in case.searches)
    left = len(case.searches) - len(case.finished)
    return f"{text}. Flights: {flights}." + f" Searches not finished: {left}." * bool(left)


def _name(search: Search) -> str:
    return f"{search.quantity.name} {search.direction}"


def _row(search: Search, scenario: str = "") -> tuple[str, ...]:
    show = search.quantity.show
    margin = show(search.holds_to - search.own, "+") if search.held else "none"
    if search.failure and search.fails_at is not None:
        rest = margin, show(search.fails_at), scenario + search.failure.cause
    elif search.rungs:
        rest = f"{margin} or more", "-", "no failure; the search ends here"
    else:
        rest = "not known", "-", "not tried: a plant can go no further"
    return _name(search), show(search.own), show(search.holds_to), *rest


def _least(cases: Sequence[Case]) -> list[tuple[str, ...]]:
    """Only of a whole study: a scenario that fails unchanged would otherwise be hidden."""
    if len(cases) == 1 or not all(case.complete for case in cases):
        return []
    rows = []
    for alike in zip(*(case.searches for case in cases), strict=True):
        named = zip(alike, (f"{case.header.scenario}: " for case in cases), strict=True)
        rows.append(_row(*min(named, key=lambda pair: (_size(pair[0]), not pair[0].failure))))
    return rows


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
