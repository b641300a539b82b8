"""A row's figures as people read them: the same on the page, in LaTeX and on the terminal."""

from math import floor, log10

from beetle.studies.campaign.statistics import CONFIDENCE
from beetle.studies.comparison.pairing import Contrast, Row

NONE = "-"


def header(contrast: Contrast) -> list[str]:
    interval = f"{CONFIDENCE:.0%} interval"
    return ["Metric", "Pairs", contrast.baseline, contrast.campaign, "Difference", interval, "p"]


def name(row: Row) -> str:
    return f"{row.metric} (%)" if row.is_rate else row.metric


def figures(row: Row) -> list[str]:
    """All of `header` but the first. A rate is in per cent."""
    found = row.found
    baseline, other = (_number(row, value) for value in (found.baseline, found.other))
    p = NONE if found.p is None else "<0.001" if found.p < 0.001 else f"{found.p:.3f}"
    return [str(found.pairs), baseline, other, *change(row), p]


def change(row: Row) -> tuple[str, str]:
    """The difference, and its interval."""
    ends = [_number(row, end, "+") for end in row.found.interval or ()]
    return _number(row, row.found.difference, "+"), f"[{', '.join(ends)}]" if ends else NONE


def _number(row: Row, value: float | None, sign: str = "") -> str:
    """All of a row end at one decimal place, which shows three figures of the larger mean, and two
    of the interval's half width.
    """
    if value is None:
        return NONE
    if row.is_rate:
        return f"{100 * value:{sign}z.1f}"
    low, high = row.found.interval or (0.0, 0.0)
    size = max(abs(row.found.baseline or 0.0), abs(row.found.other or 0.0))
    half = (high - low) / 2
    if not (half > 1e-6 * size and 1e-7 < half < 1e7):
        return f"{value:{sign}z.4g}"
    places = max(1 - floor(log10(half)), 2 - floor(log10(max(size, half))), 0)
    return f"{value:{sign}z.{places}f}"
