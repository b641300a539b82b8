"""A run's findings as a page, as JSON and for the terminal."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from textwrap import fill

from markupsafe import Markup

from beetle.studies.design.output import to_json
from beetle.studies.reproduce.findings import Finding, Section, Verdict
from beetle.studies.reproduce.flights import Records
from beetle.studies.reproduce.parts import Part
from beetle.viz.report import page

FORMAT = 1
TITLE = "The paper, reproduced in simulation"
_UNIT_GAP = re.compile(r"(?<=\d) (?=%|(?:N|mm?|m?s|Hz|rad)\b)")
_PAPER = (
    "J. Li, Y. Chen, J. Kübel, H. Liu, J. Sugihara and M. Zhao, “Effector-Centric NMPC of "
    "Tiltable-Multirotors for Offset-Free Omnidirectional Aerial Manipulation”."
)
_CAVEAT = (
    "Every figure of ours was computed in this run, and every flight of ours is simulated. The "
    "measured plant follows the lab's bench records and assumes the rest. It was calibrated on the "
    "three free flights: their RMSE shows that it is a plausible model, and confirms nothing more. "
    "Verdicts on flights are for the paper tuning."
)


@dataclass(frozen=True)
class Reproduction:
    seed: int
    sections: Sequence[tuple[Part, Section]]
    records: Records

    @property
    def complete(self) -> bool:
        """Everything was measured. To differ from the paper is a result, not a failure."""
        flown = all(r.completed for r in self.records.values() if r.result.tuning == "default")
        return flown and not self._counts()[Verdict.MISSING]

    def tally(self) -> str:
        counts = self._counts()
        return ", ".join(f"{verdict}: {counts[verdict]}" for verdict in Verdict if counts[verdict])

    def to_json(self) -> str:
        flights = {
            name: {"end": record.result.end, "seed": record.result.seed, "rmse": record.result.rmse}
            for name, record in self.records.items()
        }
        parts = {part.name: section.findings for part, section in self.sections}
        return to_json({"format": FORMAT, "seed": self.seed, "parts": parts, "flights": flights})

    def lines(self) -> Iterator[str]:
        for part, section in self.sections:
            yield f"{part.title}{' (ours is simulated)' if part.plans else ''}"
            for found in section.findings:
                text = f"{found.result}. Paper: {found.paper}. Ours: {found.ours}."
                text += f" Default tuning: {found.default}." if found.default else ""
                first = f"  {found.verdict:<14}"
                yield fill(
                    f"{text} {found.why}", 100, initial_indent=first, subsequent_indent=" " * 16
                )
            yield ""

    def blocks(self) -> Iterator[Markup]:
        word = "Complete" if self.complete else "Incomplete"
        yield page.verdict(self.complete, word, self.tally())
        yield page.paragraph(f"beetle {version('beetle')}, seed {self.seed}, against {_PAPER}")
        yield page.paragraph(_CAVEAT)
        yield page.table(("part", *Verdict), map(self._overview, self.sections))
        for part, section in self.sections:
            yield Markup('<a id="{}"></a>').format(part.name) + page.heading(part.title)
            yield page.paragraph(section.method)
            yield _table(part, section.findings)
            yield from section.figures
        if self.records:
            yield page.heading("Flights")
            yield page.paragraph(page.code("beetle report FOLDER") + " draws any of them in full.")
            rows = [
                (
                    page.code(f"flights/{name}"),
                    r.result.tuning,
                    r.result.plant,
                    r.result.seed,
                    page.mark(r.completed, r.ending),
                )
                for name, r in self.records.items()
            ]
            yield page.table(("folder", "tuning", "plant", "seed", "end"), rows)

    def _counts(self) -> Counter[Verdict]:
        return Counter(found.verdict for _, section in self.sections for found in section.findings)

    @staticmethod
    def _overview(pair: tuple[Part, Section]) -> list[object]:
        part, section = pair
        counts = Counter(found.verdict for found in section.findings)
        link = Markup('<a href="#{}">{}</a>').format(part.name, part.title)
        return [link, *(counts.get(verdict) for verdict in Verdict)]


def _table(part: Part, findings: Sequence[Finding]) -> Markup:
    both = any(found.default for found in findings)
    sides = ["paper", "ours, simulated" if part.plans else "ours"]
    if both:
        sides = ["paper, real flight", "paper tuning, simulated", "default tuning, simulated"]
    rows = []
    for found in findings:
        verdict: str = found.verdict
        if found.verdict is not Verdict.CONTEXT:
            verdict = page.mark(found.verdict is Verdict.AGREES, found.verdict)
        figures = (found.paper, found.ours, found.default)[: len(sides)]
        texts = (
            _UNIT_GAP.sub("\N{NO-BREAK SPACE}", t) for t in (found.result, *figures, found.rule)
        )
        rows.append((*texts, verdict, found.why))
    return page.table(("result", *sides, "rule", "verdict", "why"), rows)
