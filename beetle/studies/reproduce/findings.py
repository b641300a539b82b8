"""A result of the paper, ours, and the rule that gives the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from math import isfinite

from markupsafe import Markup


class Verdict(StrEnum):
    AGREES = "agrees"
    DIFFERS = "differs"
    CONTEXT = "context"  # shown beside the paper, but no test of it
    MISSING = "not measured"  # a flight ended too early


@dataclass(frozen=True)
class Finding:
    """`why` explains a verdict other than agreement. `value` is the figure that the rule judged.

    `default` is the same figure under the default tuning: it is shown, and never judged.
    """

    result: str
    paper: str
    ours: str
    verdict: Verdict
    rule: str = ""
    why: str = ""
    value: float | None = None
    default: str = ""


@dataclass(frozen=True)
class Section:
    method: str
    findings: Sequence[Finding]
    figures: Sequence[Markup] = ()


def claim(
    result: str, paper: str, ours: str, holds: bool, rule: str = "", why: str = ""
) -> Finding:
    if holds:
        return Finding(result, paper, ours, Verdict.AGREES, rule)
    return Finding(result, paper, ours, Verdict.DIFFERS, rule, why or "The cause is not known.")


def near(
    result: str, paper: float, ours: float, unit: str, percent: float, why: str = ""
) -> Finding:
    holds = abs(ours - paper) <= abs(paper) * percent / 100
    return _judged(result, paper, ours, unit, holds, f"within {percent:g} %", why)


def same_size(result: str, paper: float, ours: float, unit: str, why: str = "") -> Finding:
    """For a real flight against a simulated one, whose errors can only be assumed."""
    holds = paper / 2 <= ours <= paper * 2
    return _judged(result, paper, ours, unit, holds, "within a factor of 2", why)


def context(result: str, paper: str, ours: str, why: str) -> Finding:
    return Finding(result, paper, ours, Verdict.CONTEXT, why=why)


def missing(result: str, paper: str, why: str) -> Finding:
    return Finding(result, paper, "none", Verdict.MISSING, why=why)


def shown(value: float, unit: str = "") -> str:
    return f"{value:.4g}{'' if unit in ('', '°') else ' '}{unit}"


def _judged(
    result: str, paper: float, ours: float, unit: str, holds: bool, rule: str, why: str
) -> Finding:
    if not isfinite(ours):
        return missing(result, shown(paper, unit), "The flight did not produce this figure.")
    found = claim(result, shown(paper, unit), shown(ours, unit), holds, rule, why)
    return replace(found, value=float(ours))
