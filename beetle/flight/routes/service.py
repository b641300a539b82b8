"""A flight's planners. They are made on first use, as most flights need none."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from beetle.flight.routes.request import Belief, Frame
from beetle.inputs.scenario.script import Flight

if TYPE_CHECKING:
    from beetle.flight.routes.background import Background
    from beetle.flight.routes.planner import Planner


class Planning:
    """It outlasts a script that is run again. `frame` is the scenario's, if that names one."""

    def __init__(self, believe: Callable[[], Belief], frame: Frame | None, simulated: bool) -> None:
        self._believe, self.frame, self._simulated = believe, frame, simulated
        self._background: Background | None = None

    @cached_property
    def planner(self) -> "Planner":
        from beetle.flight.routes.planner import Planner

        return Planner(self._belief)

    def background(self) -> "Background":
        from beetle.flight.routes.background import Background

        if self._background is None:
            self._background = Background(self._belief, lock_step=self._simulated)
        return self._background

    def close(self) -> None:
        if self._background:
            self._background.close()
            self._background = None

    @cached_property
    def _belief(self) -> Belief:
        return self._believe()


@dataclass(slots=True)
class PlanningFlight(Flight):
    """What a script is given. `beetle.Routes` finds the planners in it."""

    _planning: Planning | None = field(default=None, repr=False)
