"""The search: CMA-ES on the logarithms of the gains, then the margins, then unseen flights."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf, log

import numpy as np
from cmaes import CMA

from beetle.errors import InputError
from beetle.studies.campaign.flight import Outcome
from beetle.studies.tune.cases import AS_GIVEN, Case, Cases
from beetle.studies.tune.evaluator import Evaluator
from beetle.studies.tune.gains import Gains, scaled
from beetle.studies.tune.verdict import Comparison, compare, cost, holds, lost_margins
from controller.types.robot import Array

REACH = 10.0  # the largest factor on a gain, either way
_SPREAD = 0.5  # σ of the first generation's logarithms
_STEP_BACK_SHARES = (
    1.0,
    0.7,
    0.45,
    0.25,
)  # shares of the way from the start, tried until margins hold


@dataclass(frozen=True)
class Budget:
    """For everything that is flown, over all runs."""

    flights: float = inf
    seconds: float = inf


@dataclass(frozen=True)
class Flown:
    """A tuning, and how it did in `Cases.checks` and `Cases.unseen`."""

    gains: Gains
    checks: list[Outcome]
    unseen: list[Outcome]


@dataclass(frozen=True)
class Finding:
    """`found` is the search's best that kept the margins, whether or not it proved better."""

    start: Flown
    found: Flown | None
    comparison: Comparison
    generations: int

    @property
    def kept(self) -> Flown:
        return self.found if self.found and self.comparison.better else self.start


class Search:
    """Good for one `run`. With the same seed and outcomes it asks for the same flights."""

    def __init__(
        self, start: Gains, cases: Cases, budget: Budget, population: int, seed: int
    ) -> None:
        self._start, self._cases, self._budget = start, cases, budget
        bounds = np.tile([-log(REACH), log(REACH)], (len(start), 1))
        self._optimiser = CMA(
            np.zeros(len(start)), _SPREAD, bounds, seed=seed % 2**32, population_size=population
        )
        self._population = population
        self._verdict = len(cases.checks) + len(cases.unseen)  # flights, for one tuning
        self._generation = population + population // 2
        self._reserve = self._verdict + len(cases.checks)  # with one retreat
        self._tried: Counter[str] = Counter()
        self._broken: Counter[str] = Counter()
        if budget.flights < (least := self._verdict + self._generation + self._reserve):
            raise InputError(f"--flights {budget.flights:g}: these scenarios need at least {least}")

    def run(self, evaluator: Evaluator, say: Callable[[str], None]) -> Finding:
        checks, unseen = self._cases.checks, self._cases.unseen
        say(f"flying the starting tuning, {self._verdict} times")
        start = Flown((), _fly(evaluator, (), checks), _fly(evaluator, (), unseen))
        held = [
            case
            for case, outcome in zip(checks, start.checks, strict=True)
            if holds(outcome) and case.margin != AS_GIVEN
        ]
        while not self._optimiser.should_stop() and self._step(evaluator, held, say):
            pass
        generations = self._optimiser.generation
        why = "was not found: the budget is too small for a search"
        for share in _STEP_BACK_SHARES if generations else ():
            gains = scaled(self._start, (share * self._optimiser.mean).tolist())
            begun = evaluator.begun([(gains, case) for case in checks])
            if share < 1 and not self._within_budget(evaluator, self._verdict, begun):
                break
            say("checking the margins" + (f", {share:.0%} of the way" if share < 1 else ""))
            outcomes = _fly(evaluator, gains, checks)
            if lost := next(lost_margins(checks, start.checks, outcomes), None):
                why = f"lost a margin: {lost}"
                say(why)
                continue
            # Only now, and only once: a choice among tunings by these flights would flatter it.
            say(f"flying {len(unseen)} flights that were not searched")
            found = Flown(gains, outcomes, _fly(evaluator, gains, unseen))
            return Finding(start, found, compare(start.unseen, found.unseen), generations)
        return Finding(start, None, Comparison(False, why), generations)

    def _within_budget(self, evaluator: Evaluator, flights: int, begun: bool) -> bool:
        """What an earlier sitting has begun had the time then."""
        in_time = evaluator.seconds + flights * evaluator.seconds_a_flight <= self._budget.seconds
        return evaluator.asked + flights <= self._budget.flights and (in_time or begun)

    def _step(self, evaluator: Evaluator, held: Sequence[Case], say: Callable[[str], None]) -> bool:
        """One generation, if the budget allows. Only its better half steers the search, so only
        that half is flown at a margin; one that fails there goes behind the other half."""
        number = self._optimiser.generation
        points: list[Array] = [self._optimiser.ask() for _ in range(self._population)]
        gains = [scaled(self._start, point.tolist()) for point in points]
        case = self._cases.searched(number)
        flights = [(each, case) for each in gains]
        if not self._within_budget(
            evaluator, self._generation + self._reserve, evaluator.begun(flights)
        ):
            return False
        outcomes = evaluator.fly(flights)
        order = sorted(range(len(points)), key=lambda index: cost(outcomes[index]))
        best = [index for index in order[: len(order) // 2] if holds(outcomes[index])]
        line = f"generation {number + 1}, {case.scenario}: {_figures(outcomes[order[0]])}"
        if best and (margins := [each for each in held if each.scenario == case.scenario]):
            margin = replace(max(margins, key=self._risk), seed=case.seed)
            at_margin = evaluator.fly([(gains[index], margin) for index in best])
            broken = {
                index for index, flown in zip(best, at_margin, strict=True) if not holds(flown)
            }
            self._tried[margin.margin] += len(best)
            self._broken[margin.margin] += len(broken)
            order.sort(key=lambda index: (not holds(outcomes[index]), index in broken))
            line += f"; {len(best) - len(broken)} of {len(best)} bore {margin.margin}"
        self._optimiser.tell([(points[index], float(rank)) for rank, index in enumerate(order)])
        say(line)
        return True

    def _risk(self, case: Case) -> float:
        """The chance that a margin is lost: one that is often lost is flown more.

        An untried one starts at a quarter. At a half, the search would leave a margin that it
        loses a third of the time to try all others, and meanwhile move far beyond it.
        """
        return (self._broken[case.margin] + 0.5) / (self._tried[case.margin] + 2)


def _fly(evaluator: Evaluator, gains: Gains, cases: Sequence[Case]) -> list[Outcome]:
    return evaluator.fly([(gains, case) for case in cases])


def _figures(outcome: Outcome) -> str:
    position, attitude = outcome.position_rmse_m, outcome.attitude_rmse_deg
    if not holds(outcome) or position is None or attitude is None:
        return outcome.end
    return f"best {1000 * position:.1f} mm, {attitude:.2f}°"
