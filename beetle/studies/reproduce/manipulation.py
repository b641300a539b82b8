"""The paper's two tasks. An operator flew its robot; a script flies ours."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from beetle.studies.reproduce.experiments import (
    Experiment,
    Flown,
    by_tuning,
    rmse_findings,
    rmse_table,
)
from beetle.studies.reproduce.findings import Finding, claim, context
from beetle.studies.reproduce.flights import Plan, Record
from beetle.studies.reproduce.stand_in import push_board, turn_valve
from beetle.viz.report import page
from controller.types.robot import Array

_REAL_VALVE = ((0.108, 0.082, 0.028), (6.120, 6.930, 2.925))
_AT_VALVE = {
    "world": "valve",
    "tool": "fork",
    "compensate": False,
    "scatter": [{"model": "valve", "offset_m": 0.01, "axis": (1, 0, 0), "tilt_deg": 3}],
}
_GAPS = "An estimate has a gap where a quick move has stopped the estimator."
_STOPPED = (
    "A quick move under load stopped the estimator, and the compensation with it. The paper's "
    "stopped at times too, but our operator script does not keep pushing until the board has moved."
)
_SLIDING = 0.005  # m


def _travel(record: Record) -> Array:
    return np.abs(record.object - record.object[:1])


def _exerted(record: Record, axis: int) -> Array:
    """With a gap where the estimator is stopped."""
    return np.where(record.estimating, -record.estimate[:, axis], np.nan)


def _judge_board(record: Record) -> Iterator[Finding]:
    travel = _travel(record)
    slid, why = travel[-1], "" if record.estimating.all() else _STOPPED
    yield claim("The board slides", "yes", f"{slid:.2f} m", slid > 0.1, "over 0.1 m", why)
    stuck = travel < _SLIDING
    yield context(
        "Estimated force at which it starts",
        "about 20 N",
        f"{-record.estimate[stuck, 0].min():.1f} N",
        "The board's friction was set from the paper's figure.",
    )


def _draw_board(flown: Flown) -> list[Markup]:
    return [
        page.paragraph(_GAPS),
        page.columns(
            by_tuning("Estimated push", "N", flown, lambda record: _exerted(record, 0)),
            by_tuning("The board's travel", "m", flown, _travel),
        ),
    ]


def _judge_valve(*trials: Record) -> Iterator[Finding]:
    turned = [np.degrees(_travel(record)[-1]) for record in trials]
    yield claim(
        "The valve turns 360° in each of three trials",
        "yes",
        ", ".join(f"{angle:.0f}°" for angle in turned),
        min(turned) >= 360,
        why="Our script continues where an operator would insert the fork again.",
    )
    errors = [(record.result.rmse.position_m, record.result.rmse.attitude_deg) for record in trials]
    yield from rmse_findings(
        np.sqrt(np.square(errors).mean(axis=0)).tolist(),
        _REAL_VALVE,
        "The error is from the operator's set-point, so it is mostly how far a hand strays while "
        "the wheel holds the fork. Our script's set-point is steady.",
        "The error is from the operator's set-point, so it is mostly how hand and wheel pull "
        "against each other. Our script steers the position alone, and lets the robot lean.",
    )


def _draw_valve(flown: Flown) -> list[Markup]:
    return [
        rmse_table(_REAL_VALVE, flown),
        page.paragraph(_GAPS),
        page.columns(
            by_tuning("Estimated torque, first trial", "N·m", flown, lambda r: _exerted(r, 3)),
            by_tuning("The valve's angle", "degrees", flown, lambda r: np.degrees(_travel(r))),
        ),
    ]


WHITEBOARD = Experiment(
    "Pitched 90°, the brush pushes a board twice by its frame, with compensation. An operator flew "
    "the paper's robot; a script that aims by the tool's position stands in for one.",
    [Plan(push_board, settings={"world": "whiteboard", "tool": "brush", "compensate": True})],
    _judge_board,
    _draw_board,
)
VALVE = Experiment(
    "The fork enters a handwheel and turns it at 12° a second, with no compensation or "
    "compliance, as in the paper. A script stands in for the operator. It misjudges the wheel by "
    "up to 1 cm and 3°, keeps the fork within 2 cm of its centre, and adds a quarter turn for the "
    "backlash between prongs and spokes. The default tuning is made to fly with compliance: the "
    "valve_turn scenario shows that.",
    [Plan(turn_valve, f"trial-{trial + 1}", settings=_AT_VALVE, trial=trial) for trial in range(3)],
    _judge_valve,
    _draw_valve,
)
