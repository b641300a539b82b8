"""A real flight of the paper, as shipped scenarios flown under both tunings."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import hypot

from markupsafe import Markup

from beetle.studies.design.figures import chart, line
from beetle.studies.reproduce.findings import Finding, Section, claim, missing, same_size
from beetle.studies.reproduce.flights import Plan, Record, Records
from beetle.viz.report import page
from controller.types.robot import Array
from controller.types.rotation import Vec3

TUNINGS = ("paper", "default")
_ENDS = "Flights completed"
Flown = dict[str, list[Record]]  # by tuning, in the order of an experiment's flights


@dataclass(frozen=True)
class Experiment:
    """`judge` takes one tuning's records, in the order of `flights`.

    Figures from part of a flight would pass for those of the whole, so it is not called if one
    ended early, unless the experiment is `to_failure`.
    """

    method: str
    flights: Sequence[Plan]
    judge: Callable[..., Iterable[Finding]]
    draw: Callable[[Flown], Sequence[Markup]]
    to_failure: bool = False

    @property
    def plans(self) -> list[Plan]:
        return [plan for tuning in TUNINGS for plan in self._plans(tuning)]

    def section(self, records: Records) -> Section:
        flown = {t: [records[plan.name] for plan in self._plans(t)] for t in TUNINGS}
        paper, default = (self._findings(flown[tuning]) for tuning in TUNINGS)
        findings = []
        for result, known in (default | paper).items():
            if result == _ENDS and all(r.completed for each in flown.values() for r in each):
                continue  # it would only swell the count of agreements
            found = paper.get(result) or missing(result, known.paper, "A flight ended early.")
            findings.append(
                replace(found, default=default[result].ours if result in default else "none")
            )
        return Section(self.method, findings, self.draw(flown))

    def _plans(self, tuning: str) -> list[Plan]:
        return [
            replace(plan, tuning=tuning, variant=f"{tuning}-{plan.variant}".rstrip("-"))
            for plan in self.flights
        ]

    def _findings(self, records: Sequence[Record]) -> dict[str, Finding]:
        findings = []
        early = [f"{r.result.scenario}: {r.ending}." for r in records if not r.completed]
        judged = not early or (self.to_failure and all(len(record.time) for record in records))
        if not (self.to_failure and judged):
            count = f"{len(records) - len(early)} of {len(records)}"
            findings.append(claim(_ENDS, "all", count, not early, why=" ".join(early)))
        if judged:
            findings += self.judge(*records)
        return {found.result: found for found in findings}


def rmse_findings(
    ours: Sequence[Vec3], paper: Sequence[Vec3], why_smaller: str, why_larger: str = ""
) -> Iterable[Finding]:
    """Each holds the RMSE of position and of attitude, by axis."""
    names = (("Position", "m"), ("Attitude", "°"))
    for (name, unit), found, real in zip(names, ours, paper, strict=True):
        size, real_size = hypot(*found), hypot(*real)
        why = why_smaller if size < real_size else why_larger
        yield same_size(f"{name} RMSE, norm of the axes", real_size, size, unit, why)


def rmse_table(paper: Sequence[Vec3], flown: Flown) -> Markup:
    rows: list[Sequence[object]] = [("the paper, real flight", *paper[0], *paper[1])]
    for tuning, records in flown.items():
        for result in (record.result for record in records if record.completed):
            name = f"{tuning} tuning, simulated, seed {result.seed}"
            rows.append((name, *result.rmse.position_m, *result.rmse.attitude_deg))
    axes = ("x (m)", "y (m)", "z (m)", "roll (°)", "pitch (°)", "yaw (°)")
    return page.table(("RMSE", *axes), rows)


def over_time(title: str, unit: str, curves: Iterable[tuple[str, Record, Array]]) -> Markup:
    """Every fourth tick: the page holds some hundred curves."""
    traces = [
        line(name, record.time[::4].round(2), values[::4].round(4), index)
        for index, (name, record, values) in enumerate(curves)
    ]
    return chart(f"{title}, simulated", traces, "time (s)", unit, height=320)


def by_tuning(title: str, unit: str, flown: Flown, value: Callable[[Record], Array]) -> Markup:
    """Of each tuning's first flight."""
    return over_time(
        title, unit, [(f"{t} tuning", first, value(first)) for t, (first, *_) in flown.items()]
    )
