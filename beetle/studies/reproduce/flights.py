"""Flies a list of plans side by side, and keeps the scored part of each as arrays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from math import nan
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

import beetle
from beetle.inputs.scenario.script import Script
from beetle.log import Tick
from beetle.studies.pool.call import in_own_process
from beetle.studies.pool.processes import side_by_side
from controller.types.robot import Array
from controller.types.rotation import arc
from controller.types.signals import EstimatorMode

_WIDTHS = (1, 3, 3, 3, 6, 6, 6, 4, 4, 1, 1)  # of the parts of a row, in the order of `fly`


@dataclass(frozen=True)
class Plan:
    """`variant` names the flight's folder, and tells flights of one scenario apart."""

    scenario: str | Script
    variant: str = ""
    tuning: str = "paper"
    plant: str = "measured"
    settings: Mapping[str, Any] = field(default_factory=dict)
    trial: int = 0  # added to the seed

    @property
    def name(self) -> str:
        scenario = self.scenario if isinstance(self.scenario, str) else self.scenario.__name__
        return f"{self.variant}/{scenario}"


@dataclass(frozen=True)
class Record:
    """A row for each scored tick. Errors are the true pose less the reference; wrenches are force
    and torque in the world frame. `estimating` is where the wrench estimator is in RUN."""

    result: beetle.Result
    time: Array
    position: Array
    position_error: Array
    attitude_error_deg: Array  # a rotation vector in the body frame
    external: Array
    estimate: Array
    model_error: Array
    thrust: Array  # commanded
    servo_deg: Array
    estimating: Array
    object: Array

    @property
    def completed(self) -> bool:
        return self.result.end == "completed"

    @property
    def position_error_size(self) -> Array:
        return np.linalg.norm(self.position_error, axis=1)

    @property
    def attitude_error_size_deg(self) -> Array:
        return np.linalg.norm(self.attitude_error_deg, axis=1)

    @property
    def ending(self) -> str:
        return "; ".join(self.result.notes) or self.result.end


Records = Mapping[str, Record]


def set_points(flight: beetle.Flight) -> Iterator[beetle.Reference]:
    """Each of `params.stays` is (until, position): held level, with no sight of the next."""
    for until, position in flight.params["stays"]:
        trajectory = beetle.Trajectory.hold(beetle.Pose(tuple(position)))
        while flight.time < until:
            yield beetle.Reference(trajectory, flight.time, compensate=flight.params["compensate"])


def fly(plan: Plan, out: Path | None, seed: int = 0) -> Record:
    rows: list[tuple[float, ...]] = []

    def keep(tick: Tick) -> None:
        if tick.scored and (truth := tick.truth):
            pose, target, status = tick.tracked, tick.target, tick.status
            wrenches = (truth.external, status.external, status.model_error)
            rows.append(
                (
                    tick.time,
                    *pose.position,
                    *target.position,
                    *arc(target.orientation, pose.orientation),
                    *(part for wrench in wrenches for part in (*wrench.force, *wrench.torque)),
                    *tick.command.thrust,
                    *truth.servo,
                    status.estimator is EstimatorMode.RUN,
                    nan if truth.object is None else truth.object,
                )
            )

    result = beetle.run(
        plan.scenario,
        tuning=plan.tuning,
        plant=plan.plant,
        seed=seed + plan.trial,
        set=plan.settings,
        out=out / plan.variant if out else None,
        report=False,
        progress=keep,
    )
    table = np.array(rows, dtype=float).reshape(-1, sum(_WIDTHS))
    time, position, target, turn, external, estimate, model, thrust, servo, running, moved = (
        np.split(table, np.cumsum(_WIDTHS[:-1]), axis=1)
    )
    return Record(
        result,
        (time - time[:1]).ravel(),
        position,
        position - target,
        np.degrees(turn),
        external,
        estimate,
        model,
        thrust,
        np.degrees(servo),
        running.ravel(),
        moved.ravel(),
    )


def fly_all(
    plans: Sequence[Plan],
    out: Path,
    seed: int,
    workers: int | None,
    landed: Callable[[Plan, Record], None],
) -> Records:
    def work(plan: Plan, stop: Event) -> tuple[Plan, Record]:
        return plan, in_own_process(partial(fly, plan, out, seed), stop)

    records = {}
    with closing(side_by_side(work, plans, workers)) as flown:
        for plan, record in flown:
            records[plan.name] = record
            landed(plan, record)
    return {plan.name: records[plan.name] for plan in plans}
