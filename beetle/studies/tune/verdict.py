"""What makes one tuning better than another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import exp, log, sqrt
from statistics import fmean, stdev

from scipy.special import stdtrit

from beetle.studies.campaign.flight import Outcome
from beetle.studies.tune.cases import AS_GIVEN, Case

QUIET = 6.0  # N/s of mean thrust change
CONFIDENCE = 0.9  # that a tuning which is called better is so
_MAX_WORSENING = 1.02  # the most that position or attitude may grow for the other's sake
_FLOOR_M, _FLOOR_DEG = 1e-4, 0.01  # no gain is sought below what could be measured
_EFFORT_EXPONENT = 4.0  # the power of the excess over QUIET, in the search's cost
_FAILED = 100.0  # a cost above that of any flight which held


def holds(outcome: Outcome) -> bool:
    """It ended as the scenario expects, and never oscillated."""
    return "end" not in outcome.failed_criteria


def passes(outcomes: Sequence[Outcome]) -> int:
    """How many met every criterion of their scenario."""
    return sum(not outcome.failed_criteria for outcome in outcomes)


def _logs(outcome: Outcome) -> tuple[float, float]:
    position, attitude = outcome.position_rmse_m or 0.0, outcome.attitude_rmse_deg or 0.0
    return log(position + _FLOOR_M), log(attitude + _FLOOR_DEG)


def cost(outcome: Outcome) -> float:
    """ln √(position RMSE · attitude RMSE) + 4·max(0, ln(thrust change / QUIET)).

    In logarithms a tenth less counts alike in either error, and on an easy plant or a hard one.
    """
    if not holds(outcome):
        return _FAILED
    return fmean(_logs(outcome)) + _EFFORT_EXPONENT * log(max(_change(outcome) / QUIET, 1.0))


def _change(outcome: Outcome) -> float:
    return outcome.thrust_change_n_s or 0.0


def lost_margins(
    cases: Sequence[Case], before: Sequence[Outcome], after: Sequence[Outcome]
) -> Iterator[str]:
    """Of those that the start has. One that is louder than QUIET sets the limit itself."""
    for case, old, new in zip(cases, before, after, strict=True):
        if holds(old) and not holds(new):
            yield f"{case.scenario} with {case.margin}: {new.note or new.end}"
        elif holds(old) and case.margin == AS_GIVEN:
            if _change(new) >= QUIET and _change(new) > _change(old):
                yield f"{case.scenario}: the thrust changes by {_change(new):.1f} N/s"
            if failed := sorted(set(new.failed_criteria) - set(old.failed_criteria)):
                yield f"{case.scenario}: fails {', '.join(failed)}"


def shortfalls(cases: Sequence[Case], outcomes: Sequence[Outcome]) -> Iterator[str]:
    for case, outcome in zip(cases, outcomes, strict=True):
        if not holds(outcome):
            yield f"{case.scenario} with {case.margin}: {outcome.note or outcome.end}"
        elif case.margin == AS_GIVEN and _change(outcome) >= QUIET:
            yield f"{case.scenario}: the thrust changes by {_change(outcome):.1f} N/s"


@dataclass(frozen=True)
class Comparison:
    """`ratio` is of the errors, after over before, in the flights that both held."""

    better: bool
    why: str
    ratio: float | None = None
    ratio_at_most: float | None = None  # with CONFIDENCE, by Student's t on the pairs


def compare(before: Sequence[Outcome], after: Sequence[Outcome]) -> Comparison:
    pairs = list(zip(before, after, strict=True))
    if lost := [new for old, new in pairs if holds(old) and not holds(new)]:
        return Comparison(False, f"failed a flight that the starting tuning held: {lost[0].note}")
    if passes(after) < passes(before):
        counts = f"{passes(after)} flights, and the starting tuning in {passes(before)}"
        return Comparison(False, f"met the scenario's criteria in {counts}")
    saved = sum(holds(new) and not holds(old) for old, new in pairs)
    both = [(old, new) for old, new in pairs if holds(old)]
    if len(both) < 2:
        why = (
            f"held {saved} flights that the starting tuning failed"
            if saved
            else "held too few flights"
        )
        return Comparison(bool(saved), why)
    steps = [[b - a for a, b in zip(_logs(old), _logs(new), strict=True)] for old, new in both]
    means = [fmean(step) for step in steps]
    doubt = stdtrit(len(both) - 1, CONFIDENCE) * stdev(means) / sqrt(len(both))
    ratio, most = exp(fmean(means)), exp(fmean(means) + doubt)
    position, attitude = (exp(fmean(column)) for column in zip(*steps, strict=True))
    was, now = (fmean(map(_change, column)) for column in zip(*both, strict=True))
    if now >= QUIET and now > was:
        return Comparison(False, f"changed the thrust by {now:.1f} N/s", ratio, most)
    why = f"had {position:.2f} of the position error and {attitude:.2f} of the attitude error"
    if max(position, attitude) > _MAX_WORSENING:
        return Comparison(False, why, ratio, most)
    if saved:
        return Comparison(True, f"{why}, and held {saved} more flights", ratio, most)
    return Comparison(
        most < 1, why if most < 1 else f"{why}, which is not statistically significant", ratio, most
    )
