"""The searches of a study: one for each scenario, quantity and direction."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from threading import Event

from beetle.errors import InputError
from beetle.flight.preparation import Setup
from beetle.flight.runner import check_law
from beetle.log import Header
from beetle.studies.margins.quantities import Quantity
from beetle.studies.margins.trial import Inputs, Trial, fly
from beetle.studies.pool.call import in_own_process
from beetle.studies.pool.processes import side_by_side


def bisect(count: int, holds: Callable[[int], bool]) -> int:
    """How many of `count` rungs hold, if none does beyond one that fails. The last goes first."""
    if count == 0 or holds(count - 1):
        return count
    good, bad = -1, count - 1
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return bad


def climb(count: int, holds: Callable[[int], bool]) -> int:
    """How many of `count` rungs hold, tried from the first."""
    return next((rung for rung in range(count) if not holds(rung)), count)


@dataclass
class Search:
    """`rungs` go outwards from the plant's `own` value. `held` of them hold, once that is known."""

    quantity: Quantity
    direction: str  # "up" or "down"
    own: float
    rungs: dict[float, Inputs]
    trials: dict[float, Trial] = field(default_factory=dict)
    held: int | None = None

    @property
    def holds_to(self) -> float:
        return [self.own, *self.rungs][self.held or 0]

    @property
    def fails_at(self) -> float | None:
        return [*self.rungs, None][self.held or 0]

    @property
    def failure(self) -> Trial | None:
        return None if self.fails_at is None else self.trials[self.fails_at]


@dataclass
class Case:
    """One scenario. Its searches are flown only if the unchanged plant holds."""

    inputs: Inputs
    header: Header
    warnings: Sequence[str]
    searches: Sequence[Search]
    unchanged: Trial | None = None

    @property
    def holds(self) -> bool:
        return bool(self.unchanged and self.unchanged.holds)

    @property
    def finished(self) -> list[Search]:
        return [search for search in self.searches if search.held is not None]

    @property
    def complete(self) -> bool:
        return self.holds and len(self.finished) == len(self.searches)


def plan(scenarios: Sequence[Inputs], quantities: Sequence[Quantity]) -> list[Case]:
    """Checks everything before the first flight. Raises InputError."""
    cases: dict[str, Case] = {}
    for inputs in scenarios:
        setup = inputs.prepare()
        check_law(setup, inputs.law)
        if (name := setup.header.scenario) in cases:
            raise InputError(f"{inputs.scenario}: there are two scenarios named {name!r}")
        searches = [
            _search(inputs, setup, quantity, *reach)
            for quantity in quantities
            for reach in quantity.reaches
        ]
        cases[name] = Case(inputs, setup.header, setup.scenario.warnings, searches)
    return list(cases.values())


def _search(inputs: Inputs, setup: Setup, quantity: Quantity, step: float, count: int) -> Search:
    assert setup.plant
    own = quantity.value(setup.plant, setup.scene.robot)
    values = quantity.ladder(own, step, count)
    rungs = [(value, inputs.changed(quantity.settings(setup, value))) for value in values]

    def possible(rung: int) -> bool:
        """Not past a key's limits, nor a body that cannot exist."""
        try:
            rungs[rung][1].prepare()
        except InputError:
            return False
        return True

    reach = bisect(len(rungs), possible)
    return Search(quantity, "up" if step > 0 else "down", own, dict(rungs[:reach]))


def run(cases: Sequence[Case], workers: int | None, say: Callable[[str], None]) -> None:
    """Fills in `cases` as it goes, so that an interruption keeps what was found."""

    def unchanged(case: Case, stop: Event) -> None:
        case.unchanged = in_own_process(partial(fly, case.inputs), stop)
        say(f"{case.header.scenario}, unchanged: {case.unchanged.cause or 'holds'}")

    def search_one(job: tuple[Case, Search], stop: Event) -> None:
        case, search = job

        def holds(rung: int) -> bool:
            value, inputs = list(search.rungs.items())[rung]
            trial = search.trials[value] = in_own_process(partial(fly, inputs), stop)
            done = sum(len(each.finished) for each in cases)
            what = f"{case.header.scenario}, {search.quantity.name} {search.quantity.show(value)}"
            say(f"{done}/{len(jobs)} {what}: {'holds' if trial.holds else trial.end}")
            return trial.holds

        search.held = (climb if search.quantity.stepwise else bisect)(len(search.rungs), holds)

    with closing(side_by_side(unchanged, cases, workers)) as flown:
        list(flown)
    jobs = [(case, search) for case in cases if case.holds for search in case.searches]
    with closing(side_by_side(search_one, jobs, workers)) as flown:
        list(flown)
