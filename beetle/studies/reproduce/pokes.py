"""The paper's test of the wrench estimator alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

from beetle.studies.reproduce.experiments import Experiment, Flown, over_time
from beetle.studies.reproduce.findings import Finding, same_size
from beetle.studies.reproduce.flights import Plan, Record
from beetle.viz.report import page
from controller.types.robot import Array

_REAL_RMSE = np.array([0.234, 0.264, 0.424, 0.087, 0.090, 0.034])
_QUANTITIES = (("Force", "N", slice(0, 3)), ("Torque", "N·m", slice(3, 6)))
# Harder or quicker pokes, like the shipped ones, move the robot so fast that the estimator stops.
_NEWTONS, _RISE = 3, 1.5
_QUIET = 3  # s
_SMALLER = "Ours is against the exact wrench, and the paper's against a sensor that rotors shake."
_LARGER = "The filters' delay makes an error that grows with a poke's size and speed."


def _pokes() -> Iterator[dict[str, Any]]:
    """Each way along each axis. An opposite push that rises takes a push smoothly away."""
    for index, force in enumerate(_NEWTONS * np.vstack([np.eye(3), -np.eye(3)])):
        start = _QUIET + 4 * index
        yield {"t": start, "seconds": 2 * _RISE, "ramp": _RISE, "force": force.tolist()}
        yield {"t": start + _RISE, "seconds": _RISE, "ramp": _RISE, "force": (-force).tolist()}


def _rmse(record: Record) -> Array:
    """Less the offset before the first poke, which the paper removes too."""
    error = record.estimate - record.external
    return np.sqrt(((error - error[record.time < _QUIET].mean(axis=0)) ** 2).mean(axis=0))


def _judge(record: Record) -> Iterator[Finding]:
    stopped = 1 - record.estimating.mean()
    larger = f"The estimator was stopped for {stopped:.0%} of the time." if stopped else _LARGER
    for name, unit, part in _QUANTITIES:
        ours, real = (float(np.linalg.norm(rmse[part])) for rmse in (_rmse(record), _REAL_RMSE))
        result = f"{name} estimate's RMSE, norm of the axes"
        yield same_size(result, real, ours, unit, _SMALLER if ours < real else larger)


def _draw(flown: Flown) -> list[Markup]:
    records = {tuning: record for tuning, (record,) in flown.items()}
    rows = [("the paper, real flight", *_REAL_RMSE)]
    rows += [(f"{t} tuning, simulated", *_rmse(r)) for t, r in records.items() if r.completed]
    header = ("RMSE", *(f"f{axis} (N)" for axis in "xyz"), *(f"τ{axis} (N·m)" for axis in "xyz"))
    charts = []
    for tuning, record in records.items():
        for name, unit, part in _QUANTITIES:
            curves = [
                (kind, record, np.linalg.norm(wrench[:, part], axis=1))
                for kind, wrench in (("estimated", record.estimate), ("true", record.external))
            ]
            charts.append(over_time(f"{name}'s size, {tuning} tuning", unit, curves))
    return [page.table(header, rows), page.columns(*charts)]


POKES = Experiment(
    f"The hovering robot, uncompensated, gets six pokes at its tool that rise to {_NEWTONS} N in "
    f"{_RISE} s and fall likewise. The paper's were by hand, and measured by a force sensor.",
    [Plan("pokes_uncompensated", "gentle", settings={"pushes": list(_pokes())})],
    _judge,
    _draw,
)
