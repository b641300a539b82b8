"""The paper's tests of compensation: a force and a torque on the robot, pitched 90°."""

from collections.abc import Callable, Iterator

import numpy as np
from markupsafe import Markup
from scipy.ndimage import uniform_filter1d

from beetle.studies.reproduce.experiments import Experiment, Flown, over_time
from beetle.studies.reproduce.findings import Finding, claim, context
from beetle.studies.reproduce.flights import Plan, Record
from beetle.studies.reproduce.stand_in import lean_on_wall
from beetle.viz.report import page
from controller.types.robot import Array

_FORCE, _TORQUE = slice(0, 3), slice(3, 6)
_KINDS = ("uncompensated", "compensated")
_PUSHES_N = (14, 30)  # the most that the real robot made, in the order of the kinds
_TIPPED_DEG = 45
_HELD_TICKS, _LAST_TICKS = 20, 100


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


def _compensation_finding(plain: Record, helped: Record, part: slice, unit: str) -> Finding:
    """The paper says so of the load's axis, and that the others keep growing."""
    moved = [change(record, record.model_error[:, part][:, :1]) for record in (helped, plain)]
    return claim(
        "Change of the model-error term along the load, compensated against not",
        "nearly steady",
        f"{moved[0]:.2f} against {moved[1]:.2f} {unit}",
        moved[0] < moved[1] / 2,
        "under half",
    )


def _judge_push(*records: Record) -> Iterator[Finding]:
    by_hand, at_a_point = records[: len(_KINDS)], records[len(_KINDS) :]
    for kind, paper, record in zip(_KINDS, _PUSHES_N, by_hand, strict=True):
        # A knock is no push withstood.
        force = uniform_filter1d(np.abs(record.external[:, 0]), _HELD_TICKS).max()
        turned = record.attitude_error_size_deg.max()
        ours = f"{force:.0f} N, turned by up to {turned:.0f}°"
        yield claim(
            f"Push withstood, {kind}",
            f"{paper} N",
            ours if record.completed else f"{ours}, then {record.result.end}",
            record.completed and force >= 0.9 * paper and turned <= _TIPPED_DEG,
            f"nine tenths of it, within {_TIPPED_DEG}°",
        )
    yield _limited(by_hand[-1])
    for kind, record in zip(_KINDS, at_a_point, strict=True):
        yield context(
            f"The same force at one point, {kind}",
            "not tried",
            _at_a_point(record),
            "A force that keeps its direction, at a point ahead of the centre of gravity, gains a "
            "lever arm from any tilt, and tilts the robot further. A flat hand presses on the "
            "brush's rim instead, which turns it back, and its friction keeps the brush from "
            "sliding off.",
        )


def _limited(helped: Record) -> Finding:
    (stops,) = np.nonzero(np.diff(helped.estimating.astype(float)) < 0)
    force = np.abs(helped.external[:, 0])
    peaks = [f"{force[max(stop - _LAST_TICKS, 0) : stop + 1].max():.0f} N" for stop in stops]
    return context(
        "What ends a compensated push",
        "a rotation",
        f"the estimator stops at {', '.join(peaks)}" if peaks else "the hand lets go",
        "When the robot turns off the brush's face, the quick move stops the paper's estimator. "
        "The force then falls away, and builds up anew once the estimator runs again.",
    )


def _at_a_point(record: Record) -> str:
    force, tipped = _force(record), record.attitude_error_size_deg > _TIPPED_DEG
    if tipped.any():
        return f"tips over at {force[np.argmax(tipped)]:.0f} N"
    if record.completed:
        return f"{force.max():.0f} N, moved by {change(record, record.position):.3f} m"
    return f"{record.result.end} at {force[-1]:.0f} N"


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
    yield _compensation_finding(plain, helped, _FORCE, "N")


def _judge_torque(plain: Record, helped: Record) -> Iterator[Finding]:
    far, close = (change(record, record.position) for record in (plain, helped))
    yield claim(
        "The torque moves the tool, compensated against not",
        "only if uncompensated",
        f"{1e3 * close:.0f} against {1e3 * far:.0f} mm",
        close < far / 2,
        "under half",
    )
    yield _compensation_finding(plain, helped, _TORQUE, "N·m")


def _draw_pair(part: slice, unit: str) -> Callable[[Flown], list[Markup]]:
    """Of each tuning's first two flights."""

    def draw(flown: Flown) -> list[Markup]:
        named = [
            (f"{tuning} tuning, {kind}", record)
            for tuning, records in flown.items()
            for kind, record in zip(_KINDS, records, strict=False)
        ]
        errors = [(name, r, r.position_error_size) for name, r in named]
        angles = [(name, r, r.attitude_error_size_deg) for name, r in named]
        loads = [
            (kind, r, r.external[:, part][:, 0])
            for kind, r in zip(_KINDS, flown["paper"], strict=False)
        ]
        terms = [(name, r, r.model_error[:, part][:, 0]) for name, r in named]
        return [
            page.columns(
                over_time("Position error", "m", errors),
                over_time("Attitude error", "degrees", angles),
                over_time("Load along the tool, paper tuning", unit, loads),
                over_time("Model-error term along the tool", unit, terms),
            )
        ]

    return draw


def _pull(scenario: str, newtons: float) -> Plan:
    pull = {"t": 4, "seconds": 12, "ramp": 10, "force": (newtons, 0, 0)}
    return Plan(scenario, "pull", settings={"pushes": [pull]})


def _by_hand(compensate: bool, speed: float) -> Plan:
    settings = {"world": "wall", "tool": "brush", "compensate": compensate}
    params = {"newtons": _PUSHES_N[compensate], "speed": speed}
    return Plan(lean_on_wall, _KINDS[compensate], settings=settings | {"params": params})


PUSH = Experiment(
    "Pitched 90°, the robot is pushed back by its brush. The paper's operator did that by hand, "
    "and its forces are what the robot then made. Our hand is a flat face with a friction of 0.3, "
    "which moves steadily until the estimate shows the paper's force. It is simulated as a wall "
    "that the set-point goes into, so the position error is how far the robot is pushed.",
    [
        _by_hand(False, 0.15),
        _by_hand(True, 0.01),  # compensation builds up the force from a few centimetres
        Plan("vertical_force_uncompensated"),
        Plan("vertical_force"),
    ],
    _judge_push,
    _draw_pair(_FORCE, "N"),
    to_failure=True,
)
PULL = Experiment(
    "The same forces at one point, reversed. A pull cannot tip the robot over, so it shows what "
    "compensation does alone. The paper pushed, and its account is in words: the limits are ours.",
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
