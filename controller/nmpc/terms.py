"""Gives a user's terms their parameters in each tick, and decides when they cannot be met."""

from collections.abc import Sequence
from itertools import chain
from types import SimpleNamespace

import numpy as np

from controller.estimation.estimate import Estimate
from controller.types.layout import WRENCH
from controller.types.robot import Array
from controller.types.signals import TICK, Phase
from controller.types.terms import Terms, Values

# Sooner than this the robot's place is settled by the commands that are under way.
_REACHABLE = 0.15  # s
_MOST_FAILURES = 5.0  # in about a second: a knock can cause fewer
_ESTIMATE_LAG = 0.1  # s, of the wrench that is cancelled


class TermsInFlight:
    """`failure` says why the terms are off for good, if they are."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.failure: str | None = None
        self._values = dict(terms.defaults)
        self._gates = (False, False)
        self._failures = 0.0
        self._tolerances = np.array(terms.hard_tolerances)
        self._residual = np.zeros(WRENCH.size)
        self._judged = np.zeros(0, dtype=bool)  # of the nodes

    @property
    def active(self) -> bool:
        return any(self._gates)

    def update(self, values: Values | None, phase: Phase, degraded: bool) -> None:
        """A parameter keeps its value until it is given another."""
        if misfit := self.terms.misfit(values):
            self.failure = misfit
        elif values:
            self._values.update(values)
        # No term may hold the robot off the floor as it lands, nor on it as it takes off.
        on = not (self.failure or degraded)
        aloft = phase in (Phase.APPROACH, Phase.TRACK, Phase.LEVEL)
        self._gates = on and phase is Phase.TRACK, on and aloft
        self._failures *= 1 - TICK

    def fill(
        self, p: SimpleNamespace, times: Sequence[float], estimate: Estimate, estimated: bool
    ) -> None:
        """`p` has the solver's parameters by name. If the model's error is `estimated`, it holds
        the residual as that is now, and only the residual's change may be added.
        """
        tracking, aloft = self._gates
        values = list(chain.from_iterable(self._values.values()))
        p.ahead[...], p.term_values[...] = times, values
        p.tracking[...], p.aloft[...] = tracking, aloft
        p.reachable[...] = self._judged = np.greater(times, _REACHABLE)
        if self.terms.residual and estimated and aloft:
            actuators = estimate.actuators
            now = self.terms.residual(
                estimate.state_ahead, actuators.servo_ahead, actuators.thrust_ahead, values
            )
            if np.isfinite(now).all():
                self._residual += (now - self._residual) * (TICK / _ESTIMATE_LAG)
            p.disturbance -= self._residual

    def check(self, solved: bool, hard_slacks: Array) -> bool:
        """Whether the plan may be flown. If not, the terms are off until the next `update`."""
        excess = hard_slacks[self._judged[1:]] / self._tolerances
        broken = (excess > 1).any()
        if not self.active or (solved and not broken):
            return True
        self._gates, self._failures = (False, False), self._failures + 1
        if self._failures >= _MOST_FAILURES:
            self.failure = "the solver fails with the terms; is one too strong, or not finite?"
            if broken:
                place = self.terms.hard_places[excess.max(axis=0).argmax()]
                doubt = "" if solved else ", or another term is too strong"
                self.failure = f"the constraint at {place} cannot be met{doubt}"
        return False
