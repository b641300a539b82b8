"""The NMPC's cost on the tool against its cost on the centre of gravity."""

from collections.abc import Sequence
from math import nan
from statistics import median
from time import perf_counter

import numpy as np

from beetle import log
from beetle.log.replay import todays_controller
from beetle.studies.design.figures import chart, line
from beetle.studies.reproduce.findings import Section, claim, same_size
from beetle.studies.reproduce.flights import Plan, Record, Records, set_points
from beetle.viz.report import page
from controller.types.robot import Array

_CENTRES = {"tool": "effector-centric", "cog": "CoG-centric"}
_PUSH_TIME, _DISPLACEMENT = 2.0, 0.3
_PITCH = {
    "path": [
        {"t": 0, "position": (0, 0, 1.2)},
        {"t": 5, "turn_deg": (0, 180, 0)},
        {"t": 10, "turn_deg": (0, -180, 0)},
    ],
    "expect": {},
}
_PUSH = {
    "params": {"stays": [(10, (0, 0, 1.5))], "compensate": False},
    "pushes": [{"t": _PUSH_TIME, "seconds": 8, "ramp": 8, "force": (4, 0, 0)}],
}
PLANS = tuple(
    Plan(
        scenario, f"{test}-{centre}-centred", "paper", plant, {**own, "tuning.nmpc.centre": centre}
    )
    for test, scenario, plant, own in (
        ("pitch", "hover", "measured", _PITCH),
        ("push", set_points, "measured", _PUSH),
        ("ideal-pitch", "hover", "ideal", _PITCH),
    )
    for centre in _CENTRES
)


def _yielding(record: Record) -> tuple[Array, Array]:
    """The tool's displacement and pitch, from where it rested before the push."""
    before_push = (record.time > _PUSH_TIME - 1) & (record.time <= _PUSH_TIME)
    shift, pitch = record.position[:, 0], record.attitude_error_deg[:, 1]
    return shift - shift[before_push].mean(), pitch - pitch[before_push].mean()


def _pitch_when_displaced(record: Record) -> float:
    shift, pitch = _yielding(record)
    return (
        float(abs(pitch[np.argmax(shift >= _DISPLACEMENT)]))
        if shift.max() >= _DISPLACEMENT
        else nan
    )


def _tick_ms(records: Sequence[Record]) -> list[float]:
    """The logs are replayed in turns, a tick at a time, so that a busy computer slows all alike."""
    logs = [log.read(record.result.folder or "") for record in records]
    steps = [todays_controller(one) for one in logs]
    seconds: list[list[float]] = [[] for _ in logs]
    for count, ticks in enumerate(zip(*(one.ticks() for one in logs), strict=False)):
        turns = list(zip(ticks, steps, seconds, strict=True))
        for tick, step, taken in turns[:: -1 if count % 2 else 1]:  # the first finds a cold cache
            begun = perf_counter()
            step(tick.sensors, tick.reference)
            if tick.scored:
                taken.append(perf_counter() - begun)
    return [1e3 * median(taken) for taken in seconds]


def section(records: Records) -> Section:
    flown = [records[plan.name] for plan in PLANS]
    turned, pushed = flown[:2], flown[2:4]
    x, ideal = ([r.result.rmse.position_m[0] for r in pair] for pair in (turned, flown[4:]))
    pitch = [record.result.rmse.attitude_deg[1] for record in turned]
    tilt = [_pitch_when_displaced(record) for record in pushed]
    tick = _tick_ms(turned)
    findings = [
        claim(
            "RMSE in x, effector-centric against CoG-centric",
            "0.053 against 0.068 m",
            "{:.3f} against {:.3f} m".format(*x),
            x[0] < x[1],
            "lower",
            f"The ideal plant gives {ideal[0]:.3f} against {ideal[1]:.3f} m. The error that both "
            "share is most of it, and the plant's own errors, which we assume, decide the rest.",
        ),
        claim(
            "RMSE in pitch",
            "4.84° against 5.04°",
            "{:.2f}° against {:.2f}°".format(*pitch),
            pitch[0] < pitch[1],
            "lower",
        ),
        same_size(
            "Less pitch when the tool is pushed 0.3 m ({:.1f}° against {:.1f}°)".format(*tilt),
            54.8,
            100 * (1 - tilt[0] / tilt[1]),
            "%",
        ),
        claim(
            "Solve time; ours is the median of the whole tick, on this computer",
            "4.98 against 3.74 ms",
            "{:.2f} against {:.2f} ms".format(*tick),
            tick[0] > 1.15 * tick[1],
            "over 15 % slower",
            "Here one solver serves both, with the tool's offset set to zero for the CoG, so they "
            "do the same arithmetic.",
        ),
    ]
    names = list(enumerate(_CENTRES.values()))
    errors = [line(name, turned[i].time, turned[i].position_error[:, 0], i) for i, name in names]
    tilts = [line(name, *_yielding(pushed[i]), i) for i, name in names]
    return Section(
        "The paper tuning on the measured plant, against the paper's real flights. The robot "
        "pitches to 180° and back in 10 s about its tool; then a level push on the tool grows by "
        "0.5 N a second, uncompensated. The paper gives neither timing.",
        findings,
        [
            page.columns(
                chart("Error in x while pitching, simulated", errors, "time (s)", "m"),
                chart("Pitch under the push, simulated", tilts, "displacement (m)", "pitch (°)"),
            )
        ],
    )
