"""Flies a list of plans side by side, and keeps the scored part of each as arrays."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from math import nan
from multiprocessing import active_children, get_context, parent_process
from pathlib import Path
from typing import Any

import numpy as np

import beetle
from beetle.errors import InputError
from beetle.inputs.scenario.script import Script
from beetle.results.log import Tick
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
    plant: str = "realistic"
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
    workers: int,
    landed: Callable[[Plan, Record], None],
) -> Records:
    records = {}
    pool = ProcessPoolExecutor(workers, get_context("spawn"), _start_worker)
    try:
        flights = {pool.submit(fly, plan, out, seed): plan for plan in plans}
        for flight in as_completed(flights):
            plan = flights[flight]
            records[plan.name] = flight.result()
            landed(plan, records[plan.name])
    except BrokenExecutor:
        raise InputError("a flight's process died; if memory is short, lower --workers") from None
    except BaseException:
        for worker in active_children():
            worker.kill()  # or it would fly on, through the flights already handed to it
        raise
    finally:
        pool.shutdown(cancel_futures=True)
    return {plan.name: records[plan.name] for plan in plans}


def _start_worker() -> None:
    """Ctrl-C is the parent's to answer, and a worker ends with its parent however that ends."""
    os.setpgid(0, 0)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)
