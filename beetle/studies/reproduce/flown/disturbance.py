"""The paper's tests of compensation: a force and a torque on the robot, pitched 90°."""

from collections.abc import Callable, Iterator

import numpy as np
from markupsafe import Markup

from beetle.results.report import page
from beetle.studies.reproduce.experiments import Experiment, Flown, over_time
from beetle.studies.reproduce.findings import Finding, claim
from beetle.studies.reproduce.flights import Plan, Record
from controller.types.robot import Array

_FORCE, _TORQUE = slice(0, 3), slice(3, 6)
_KINDS = ("uncompensated", "compensated")
_TIPPED_DEG = 45


def pushed(record: Record) -> slice:
    """The ticks from the last before the push to the last of it."""
    (during,) = np.nonzero(np.abs(record.external).max(axis=1) > 1e-6)
    return slice(during[0] - 1, during[-1] + 1)


def change(record: Record, values: Array) -> float:
    """The furthest that a vector goes under the push, from where it was before."""
    during = values[pushed(record)]
    return float(np.linalg.norm(during - during[0], axis=1).max())


def _force(record: Record) -> Array:
    return np.linalg.norm(record.external[:, _FORCE], axis=1)


def _steadier(plain: Record, helped: Record, part: slice, unit: str) -> Finding:
    moved = [change(record, record.model_error[:, part]) for record in (helped, plain)]
    return claim(
        "Change of the model-error term under the load, compensated against not",
        "nearly steady",
        f"{moved[0]:.2f} against {moved[1]:.2f} {unit}",
        moved[0] < moved[1] / 2,
        "under half",
    )


def _judge_push(*records: Record) -> Iterator[Finding]:
    for kind, paper, record in zip(_KINDS, (14, 30), records, strict=True):
        force, tipped = _force(record), record.attitude_error_size_deg > _TIPPED_DEG
        holds = record.completed and not tipped.any()
        if tipped.any():
            ours = f"tips over at {force[np.argmax(tipped)]:.0f} N"
        elif holds:
            ours = f"{force.max():.0f} N, moved by {change(record, record.position):.3f} m"
        else:
            ours = f"{record.result.end} at {force[-1]:.0f} N"
        yield claim(
            f"Push withstood, {kind}",
            f"{paper} N",
            ours,
            holds,
            f"all of it, within {_TIPPED_DEG}°",
            "Our push acts at one point, ahead of the centre of gravity: any tilt gives it a lever "
            "that tilts the robot further, and the paper tuning is too soft to resist. The paper "
            "too reports a rotation that limits the force; a hand may have held it back."
            + (f" {_stopped(record)}" if kind == "compensated" else ""),
        )


def _stopped(record: Record) -> str:
    """Says so if the estimator stopped under the push."""
    during = pushed(record)
    running = record.estimating[during] > 0
    if running.all():
        return ""
    stop = int(np.argmin(running))
    moved = np.linalg.norm(record.position[during] - record.position[during][0], axis=1)
    return (
        f"It stayed within {moved[: stop + 1].max():.3f} m until, under "
        f"{_force(record)[during][stop]:.0f} N, a quick move stopped the estimator, as the paper's "
        "rule has it. Compensation stops with it, and cannot start again under load."
    )


def _judge_pull(plain: Record, helped: Record) -> Iterator[Finding]:
    far, close = (change(record, record.position) for record in (plain, helped))
    yield claim(
        "Uncompensated, the tool is moved away",
        "far, by 14 N",
        f"{far:.3f} m, by {_force(plain).max():.0f} N",
        far > 0.3,
        "over 0.3 m",
    )
    yield claim(
        "Compensated, it stays",
        "near, under 30 N",
        f"{close:.3f} m, under {_force(helped).max():.0f} N",
        close < 0.15,
        "within 0.15 m",
        _stopped(helped),
    )
    yield _steadier(plain, helped, _FORCE, "N")


def _judge_torque(plain: Record, helped: Record) -> Iterator[Finding]:
    far, close = (change(record, record.position) for record in (plain, helped))
    yield claim(
        "The torque moves the tool, compensated against not",
        "only if uncompensated",
        f"{1e3 * close:.0f} against {1e3 * far:.0f} mm",
        close < far / 2,
        "under half",
    )
    yield _steadier(plain, helped, _TORQUE, "N·m")


def _draw_pair(part: slice, unit: str) -> Callable[[Flown], list[Markup]]:
    def draw(flown: Flown) -> list[Markup]:
        named = [
            (f"{tuning} tuning, {kind}", record)
            for tuning, records in flown.items()
            for kind, record in zip(_KINDS, records, strict=True)
        ]
        errors = [(name, r, r.position_error_size) for name, r in named]
        angles = [(name, r, r.attitude_error_size_deg) for name, r in named]
        loads = [
            (kind, r, r.external[:, part][:, 0])
            for kind, r in zip(_KINDS, flown["default"], strict=True)
        ]
        terms = [(name, r, r.model_error[:, part][:, 0]) for name, r in named]
        return [
            page.columns(
                over_time("Position error", "m", errors),
                over_time("Attitude error", "degrees", angles),
                over_time("Load along the tool", unit, loads),
                over_time("Model-error term along the tool", unit, terms),
            )
        ]

    return draw


def _pull(scenario: str, newtons: float) -> Plan:
    pull = {"t": 4, "seconds": 12, "ramp": 10, "force": (newtons, 0, 0)}
    return Plan(scenario, "pull", settings={"pushes": [pull]})


PUSH = Experiment(
    "Pitched 90°, the robot is pushed along its brush with a rising force. The paper's operator "
    "pushed by hand.",
    [Plan("vertical_force_uncompensated"), Plan("vertical_force")],
    _judge_push,
    _draw_pair(_FORCE, "N"),
    to_failure=True,
)
PULL = Experiment(
    "The same forces, reversed. A pull cannot tip the robot over, so it shows what compensation "
    "does alone. The paper pushed, and its account is in words: the limits in the rules are ours.",
    [_pull("vertical_force_uncompensated", 14), _pull("vertical_force", 30)],
    _judge_pull,
    _draw_pair(_FORCE, "N"),
)
TORQUE = Experiment(
    "Pitched 90°, the robot is twisted about its fork. The paper's text gives no size of torque.",
    [Plan("vertical_torque_uncompensated"), Plan("vertical_torque")],
    _judge_torque,
    _draw_pair(_TORQUE, "N·m"),
)
