"""A search's result: in words, as JSON, and as a tuning file."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import reduce
from itertools import count
from operator import getitem
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import yaml

from beetle.errors import InputError
from beetle.inputs.layered import FORMAT as TUNING_FORMAT
from beetle.log.folder import check_replaceable, make_writable, write_whole
from beetle.studies.campaign.flight import Outcome
from beetle.studies.tune.gains import Figure, parts, searched
from beetle.studies.tune.search import Finding, Flown
from beetle.studies.tune.study import Study
from beetle.studies.tune.verdict import holds, passes, shortfalls
from beetle.text import printable

FORMAT = 1


@dataclass(frozen=True)
class Figures:
    """Of one scenario's unseen flights. Means are over those that held; the errors' geometric."""

    flights: int
    held: int
    position_rmse_m: float | None
    attitude_rmse_deg: float | None
    thrust_change_n_s: float | None
    passed: int = 0  # every criterion
    metrics: dict[str, float | None] = field(default_factory=dict)

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Figures":
        held = [outcome for outcome in outcomes if holds(outcome)]
        position = [o.position_rmse_m for o in held if o.position_rmse_m]
        attitude = [o.attitude_rmse_deg for o in held if o.attitude_rmse_deg]
        change = [o.thrust_change_n_s for o in held if o.thrust_change_n_s is not None]
        errors = (geometric_mean(values) if values else None for values in (position, attitude))
        metrics = {
            name: _mean([value for o in held if (value := o.metrics.get(name)) is not None])
            for name in dict.fromkeys(name for outcome in held for name in outcome.metrics)
        }
        means = next(errors), next(errors), _mean(change)
        return cls(len(outcomes), len(held), *means, passes(outcomes), metrics)


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None


def summary(study: Study, finding: Finding, flights: int) -> dict[str, Any]:
    """tune.json. `after` is the tuning that was written, which may be the start."""

    def described(flown: Flown) -> dict[str, Any]:
        pairs = list(zip(study.cases.unseen, flown.unseen, strict=True))
        scenarios = {
            name: asdict(Figures.of([outcome for case, outcome in pairs if case.scenario == name]))
            for name in study.settings["scenarios"]
        }
        return {
            "gains": dict(flown.gains or searched(study.tuning)),
            "scenarios": scenarios,
            "shortfalls": list(shortfalls(study.cases.checks, flown.checks)),
        }

    return {
        "format": FORMAT,
        **asdict(finding.comparison),
        "generations": finding.generations,
        "flights": flights,
        "unseen_seeds": sorted({case.seed for case in study.cases.unseen}),
        "before": described(finding.start),
        "after": described(finding.kept),
    }


def lines(result: dict[str, Any]) -> Iterator[str]:
    before, after, seeds = result["before"], result["after"], result["unseen_seeds"]
    yield f"On seeds {seeds[0]} to {seeds[-1]}, which were not searched:"
    rows: list[Sequence[str]] = [
        ("", "", "held", "position RMSE", "attitude RMSE", "thrust change", "passed")
    ]
    for name in before["scenarios"]:
        rows.append((name, "before", *_cells(Figures(**before["scenarios"][name]))))
        rows.append(("", "after", *_cells(Figures(**after["scenarios"][name]))))
    yield from _table(rows)
    for name, was in before["scenarios"].items():
        now = after["scenarios"][name]["metrics"]
        for key, mean in was["metrics"].items():
            if mean is not None and now.get(key) is not None:
                yield f"  {name}, mean {key}: {mean:.4g} before, {now[key]:.4g} after"
    if result["better"]:
        yield f"Better: it {result['why']}."
        yield from _table(
            [
                (key, _text(was), "to", _text(after["gains"][key]))
                for key, was in before["gains"].items()
            ]
        )
    elif not result["generations"]:
        yield "The starting tuning is kept, as the budget was too small for a search."
        yield "The same command with more --minutes goes on from here."
    else:
        yield f"The starting tuning is kept. The search's best {result['why']}."
    if not after["shortfalls"]:
        yield "It holds at every margin, and its commands are smooth."
    for shortfall in after["shortfalls"]:
        yield f"WARNING: like the starting tuning, it misses a margin in {shortfall}"


def _cells(figures: Figures) -> tuple[str, ...]:
    shown = (
        (figures.position_rmse_m, 1000, "{:.1f} mm"),
        (figures.attitude_rmse_deg, 1, "{:.2f}°"),
        (figures.thrust_change_n_s, 1, "{:.1f} N/s"),
    )
    cells = ("-" if value is None else form.format(value * scale) for value, scale, form in shown)
    return (f"{figures.held} of {figures.flights}", *cells, str(figures.passed))


def _text(value: Figure) -> str:
    return ", ".join(f"{part:g}" for part in parts(value))


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return (f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)


def check_out(out: Path, study: Study) -> None:
    if out.is_dir() or out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--out {out}: give a file's name that ends in .yaml")
    inputs = {Path(path).resolve() for job in study.templates for path in job.files}
    if out.resolve() in inputs:
        raise InputError(f"--out {out}: the search reads that file; give another name")
    check_replaceable(out, b"format: 1\n")
    make_writable(out.parent)


def write_tuning(out: Path, study: Study, result: dict[str, Any], folder: Path) -> Path | None:
    """Whole, so that a later `default` does not change it. Returns where an older file went."""
    values = json.loads(json.dumps(asdict(study.tuning)))
    for key, value in result["after"]["gains"].items():
        *groups, name = key.split(".")
        reduce(getitem, groups, values)[name] = list(value) if isinstance(value, tuple) else value
    origin = f"From `beetle tune`, on the plant {study.settings['plant']}. Simulated only."
    comments = "".join(f"# {printable(line)}\n" for line in (origin, *lines(result)))
    values = {"format": TUNING_FORMAT} | {k: v for k, v in values.items() if v is not None}
    text = (comments + yaml.safe_dump(values, sort_keys=False, default_flow_style=None)).encode()
    older = None
    if out.exists() and out.read_bytes() != text:
        names = (folder / f"replaced-{number}.yaml" for number in count(1))
        older = next(name for name in names if not name.exists())
        older.write_bytes(out.read_bytes())
    write_whole(out, text)
    return older
