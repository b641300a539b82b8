"""The paper's two tasks. An operator flew its robot; a script flies ours."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from beetle.report import page
from beetle.reproduce.experiments import Experiment, Flown, by_tuning, rmse_findings, rmse_table
from beetle.reproduce.findings import Finding, claim, context
from beetle.reproduce.flights import Plan, Record
from controller.robot import Array

_REAL_VALVE = ((0.108, 0.082, 0.028), (6.120, 6.930, 2.925))
_SLIDING = 0.005  # m


def _travel(record: Record) -> Array:
    return np.abs(record.object - record.object[:1])


def _judge_board(record: Record) -> Iterator[Finding]:
    travel = _travel(record)
    yield claim("The board slides", "yes", f"{travel[-1]:.2f} m", travel[-1] > 0.1, "over 0.1 m")
    stuck = travel < _SLIDING
    yield context(
        "Estimated force at which it starts",
        "about 20 N",
        f"{-record.estimate[stuck, 0].min():.1f} N",
        "The board's friction was set from the paper's figure.",
    )


def _draw_board(flown: Flown) -> list[Markup]:
    return [
        page.columns(
            by_tuning("Estimated push", "N", flown, lambda record: -record.estimate[:, 0]),
            by_tuning("The board's travel", "m", flown, _travel),
        )
    ]


def _judge_valve(*trials: Record) -> Iterator[Finding]:
    turned = [np.degrees(_travel(record)[-1]) for record in trials]
    yield claim(
        "The valve turns 360° in each of three trials",
        "yes",
        ", ".join(f"{angle:.0f}°" for angle in turned),
        min(turned) >= 360,
    )
    errors = [(record.result.rmse.position_m, record.result.rmse.attitude_deg) for record in trials]
    yield from rmse_findings(
        np.sqrt(np.square(errors).mean(axis=0)).tolist(),
        _REAL_VALVE,
        "The paper's fork was aligned by eye and held stiffly. Ours is springy and compensated, "
        "under either tuning.",
    )


def _draw_valve(flown: Flown) -> list[Markup]:
    return [
        rmse_table(_REAL_VALVE, flown),
        page.columns(
            by_tuning("Estimated torque, first trial", "N·m", flown, lambda r: -r.estimate[:, 3]),
            by_tuning("The valve's angle", "degrees", flown, lambda r: np.degrees(_travel(r))),
        ),
    ]


WHITEBOARD = Experiment(
    "Pitched 90°, the brush pushes a board by its frame, with compensation. An operator flew the "
    "paper's robot; a script flies ours.",
    [Plan("whiteboard_push")],
    _judge_board,
    _draw_board,
)
VALVE = Experiment(
    "The fork enters a handwheel, which stands a little differently in each trial, and turns it. "
    "An operator flew the paper's robot, with no compliance; a script flies ours, with it.",
    [Plan("valve_turn", f"trial-{trial + 1}", trial=trial) for trial in range(3)],
    _judge_valve,
    _draw_valve,
)
