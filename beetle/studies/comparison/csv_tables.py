"""A comparison as CSV, with all digits: the differences, and the flights that they are made of."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from beetle.studies.comparison.pairing import Contrast
from beetle.studies.comparison.study import Comparison
from beetle.text import printable

_DIFFERENCES = (
    "scenario,metric,baseline,campaign,pairs,pairs_left_out,unpaired_seeds,baseline_mean,"
    "campaign_mean,difference,low,high,p,method"
)
_FLIGHTS = "scenario,seed,baseline,campaign,paired,remark,metric,baseline_value,campaign_value"


def differences(comparison: Comparison) -> bytes:
    return _table(_DIFFERENCES, (row for one in comparison.contrasts for row in _differences(one)))


def flights(comparison: Comparison) -> bytes:
    return _table(_FLIGHTS, (row for one in comparison.contrasts for row in _flights(one)))


def _differences(one: Contrast) -> Iterator[Sequence[object]]:
    unpaired = sum(bool(match.unpaired) for match in one.matches)
    for row in one.rows:
        found, method = row.found, "Tango; exact McNemar" if row.is_rate else "paired t"
        yield (
            *(one.scenario, row.metric, one.baseline, one.campaign),
            *(found.pairs, row.left_out, unpaired, found.baseline, found.other, found.difference),
            *(*(found.interval or (None, None)), found.p, method),
        )


def _flights(one: Contrast) -> Iterator[Sequence[object]]:
    remarks = dict(one.remarks())
    for match in one.matches:
        both, paired = (match.baseline, match.other), int(not match.unpaired)
        key = one.scenario, match.seed, one.baseline, one.campaign, paired, remarks.get(match.seed)
        yield *key, "passed", *(flight and int(flight.passed) for flight in both)
        yield *key, "completed", *(flight and int(flight.end == "completed") for flight in both)
        for name, measure in one.measures.items():
            yield *key, name, *(flight and measure(flight) for flight in both)


def _table(header: str, rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header.split(","))
    writer.writerows([_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    return text.getvalue().encode()


def _text(cell: str) -> str:
    """A spreadsheet would take it for a formula, were it to begin with one of these."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
