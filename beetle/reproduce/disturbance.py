"""The paper's tests of the wrench estimator: alone, and compensating a force and a torque."""

from collections.abc import Callable, Iterator
from math import hypot, nan

import numpy as np
from markupsafe import Markup

from beetle.report import page
from beetle.reproduce.experiments import Experiment, Flown, over_time
from beetle.reproduce.findings import Finding, claim, same_size
from beetle.reproduce.flights import Record
from controller.robot import Array

_FORCE, _TORQUE = slice(0, 3), slice(3, 6)
_REAL_RMSE = (0.234, 0.264, 0.424, 0.087, 0.090, 0.034)
_KINDS = ("uncompensated", "compensated")


def estimate_rmse(record: Record) -> Array:
    """By axis, over the ticks at which the estimator runs."""
    error = (record.estimate - record.external)[record.estimating > 0]
    return np.sqrt((error**2).mean(axis=0)) if len(error) else np.full(6, nan)


def pushed(record: Record) -> slice:
    """The ticks from the last before the push to the last of it."""
    (during,) = np.nonzero(np.abs(record.external).max(axis=1) > 1e-6)
    return slice(during[0] - 1, during[-1] + 1)


def change(record: Record, values: Array) -> float:
    """The furthest that a vector goes under the push, from where it was before."""
    during = values[pushed(record)]
    return float(np.linalg.norm(during - during[0], axis=1).max())


def _hardest(record: Record, part: slice) -> float:
    return float(np.linalg.norm(record.external[:, part], axis=1).max())


def _judge_pokes(record: Record) -> Iterator[Finding]:
    ours = estimate_rmse(record)
    why = (
        "The error is mostly the filters' delay, so it grows with a poke's size and suddenness. "
        f"Ours reach {_hardest(record, _FORCE):.0f} N and let go at once; the paper's were by hand."
    )
    for name, part, unit in (("Force", _FORCE, "N"), ("Torque", _TORQUE, "N·m")):
        size, real = float(np.linalg.norm(ours[part])), hypot(*_REAL_RMSE[part])
        result = f"{name} estimate's RMSE, norm of the axes"
        yield same_size(result, real, size, unit, why if size > real else "")


def _draw_pokes(flown: Flown) -> list[Markup]:
    rows: list[tuple[object, ...]] = [("the paper, real flight", *_REAL_RMSE)]
    for tuning, (record,) in flown.items():
        if record.completed:
            rows.append((f"{tuning} tuning, simulated", *estimate_rmse(record)))
    header = ("RMSE", *(f"f{axis} (N)" for axis in "xyz"), *(f"τ{axis} (N·m)" for axis in "xyz"))
    charts = []
    for title, unit, part in (
        ("Size of the force", "N", _FORCE),
        ("Size of the torque", "N·m", _TORQUE),
    ):
        wrenches = [(tuning, record, record.estimate) for tuning, (record,) in flown.items()]
        wrenches.append(("true", flown["paper"][0], flown["paper"][0].external))
        sizes = [(name, r, np.linalg.norm(wrench[:, part], axis=1)) for name, r, wrench in wrenches]
        charts.append(over_time(f"{title} and its estimates", unit, sizes, step=2))
    return [page.table(header, rows), page.columns(*charts)]


def _steadier(plain: Record, helped: Record, part: slice, unit: str, why: str) -> Finding:
    moved = [change(record, record.model_error[:, part]) for record in (helped, plain)]
    return claim(
        "Change of the model-error term under the push, compensated against not",
        "nearly steady",
        f"{moved[0]:.2f} against {moved[1]:.2f} {unit}",
        moved[0] < moved[1] / 2,
        "under half",
        why,
    )


def _judge_force(plain: Record, helped: Record) -> Iterator[Finding]:
    far, close = (change(record, record.position) for record in (plain, helped))
    yield claim(
        "Uncompensated, the tool is pushed away",
        "far, by 14 N",
        f"{far:.3f} m, by {_hardest(plain, _FORCE):.0f} N",
        far > 0.3,
        "over 0.3 m",
    )
    yield claim(
        "Compensated, it stays",
        "near, under 30 N",
        f"{close:.3f} m, under {_hardest(helped, _FORCE):.0f} N",
        close < 0.15,
        "within 0.15 m",
    )
    yield _steadier(plain, helped, _FORCE, "N", "")


def _judge_torque(plain: Record, helped: Record) -> Iterator[Finding]:
    far, close = (change(record, record.position) for record in (plain, helped))
    yield claim(
        "The torque moves the tool, compensated against not",
        "only if uncompensated",
        f"{1e3 * close:.0f} against {1e3 * far:.0f} mm",
        close < far / 2,
        "under half",
    )
    yield _steadier(plain, helped, _TORQUE, "N·m", "")


def _draw_pair(part: slice, unit: str) -> Callable[[Flown], list[Markup]]:
    def draw(flown: Flown) -> list[Markup]:
        named = [
            (f"{tuning}, {kind}", record)
            for tuning, records in flown.items()
            for kind, record in zip(_KINDS, records, strict=True)
        ]
        errors = [(name, r, np.linalg.norm(r.position_error, axis=1)) for name, r in named]
        terms = [(name, r, r.model_error[:, part][:, 0]) for name, r in named]
        return [
            page.columns(
                over_time("Position error", "m", errors),
                over_time("Model-error term along the tool", unit, terms),
            )
        ]

    return draw


POKES = Experiment(
    "The hovering robot is poked at its tool, uncompensated. The RMSE is over the time in which "
    "the estimator runs; the paper's is against a filtered force sensor.",
    ["pokes_uncompensated"],
    _judge_pokes,
    _draw_pokes,
)
FORCE = Experiment(
    "Pitched 90°, the robot is pushed along its brush with a rising force. The paper's operator "
    "pushed by hand, and its account is in words: the limits in the rules are ours.",
    ["vertical_force_uncompensated", "vertical_force"],
    _judge_force,
    _draw_pair(_FORCE, "N"),
)
TORQUE = Experiment(
    "Pitched 90°, the robot is twisted about its fork. The paper's text gives no size of torque.",
    ["vertical_torque_uncompensated", "vertical_torque"],
    _judge_torque,
    _draw_pair(_TORQUE, "N·m"),
)
