"""Frequency responses of the wrench estimator and the integral term, measured in flight.

A force pulse holds all the frequencies below one over its length, so the ratio of the answer's
Fourier transform to the pulse's is the response. A flight with no pulse is subtracted first: the
integral term is still shedding what it gathered at take-off.
"""

from typing import Any

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from beetle.studies.design.figures import chart, line
from beetle.studies.reproduce.findings import Section, claim, near, same_size
from beetle.studies.reproduce.flights import Plan, Records, set_points
from beetle.viz.report import page
from controller.types.robot import Array
from controller.types.signals import TICK

Response = NDArray[np.complex128]

# As the paper prints them.
_MASS, _GAIN_XY, _GAIN_Z, _STEP, _PRE_HZ, _POST_HZ = 3.039, 100, 500, 0.1, 10.27, 2.0
_PULSE, _SIDE_PULSE, _END = 5.0, 10.0, 60.0
_TEN_TIMES = (
    "The paper's k·ts²/(2m) takes the predicted acceleration as zero. At a steady offset it is the "
    "real one that is zero, which gives k·ts·t_step/(2m): ten times more."
)


def _plan(variant: str, compensate: bool, *pushes: dict[str, Any]) -> Plan:
    params = {"stays": [(_END, (0, 0, 1.5))], "compensate": compensate}
    return Plan(set_points, variant, plant="ideal", settings={"params": params, "pushes": pushes})


PLANS = (
    _plan("pulse-none", False),
    _plan(
        "pulse-uncompensated",
        False,
        {"t": _PULSE, "seconds": 0.08, "force": (0, 0, 10)},
        {"t": _SIDE_PULSE, "seconds": 1, "force": (0.5, 0, 0)},
    ),
    # Longer, so that the estimate is well above the gate for most of it.
    _plan("pulse-compensated", True, {"t": _PULSE, "seconds": 1, "force": (0, 0, 4)}),
)


def response(time: Array, cause: Array, effect: Array, omega: Array) -> Response:
    """Both signals must start from rest and have died away by the end."""
    waves = np.exp(-1j * np.outer(omega, time))
    return np.asarray((waves @ effect) / (waves @ cause))


def decay_rate(time: Array, signal: Array) -> float:
    """Of a signal that falls as exp(-rate·t)."""
    return float(-np.polyfit(time, np.log(np.abs(signal)), 1)[0])


def _lag(omega: Array, corner: float) -> Response:
    return np.asarray(corner / (1j * omega + corner), dtype=complex)


def _estimator_formula(omega: Array) -> Response:
    pre, post = (1j * omega / (2 * np.pi * hz) for hz in (_PRE_HZ, _POST_HZ))
    return np.asarray(1 / ((pre**2 + 2**0.5 * pre + 1) * (post**2 + 2**0.5 * post + 1)))


def _bandwidth_hz(omega: Array, found: Response) -> float:
    falling = np.minimum.accumulate(np.abs(found))
    return float(np.interp(-(0.5**0.5), -falling, omega) / (2 * np.pi))


def _delay_ms(omega: Array, found: Response) -> float:
    return float(-1e3 * np.angle(found[0]) / omega[0])


def section(records: Records) -> Section:
    quiet, plain, helped = (records[plan.name] for plan in PLANS)
    time, fast, slow = quiet.time, np.geomspace(0.3, 60, 80), np.geomspace(0.01, 1, 41)
    early = time < _SIDE_PULSE
    estimate = (plain.estimate - quiet.estimate)[early, 2]
    estimator = response(time[early], plain.external[early, 2], estimate, fast)
    gathered = plain.model_error - quiet.model_error
    alone = response(time, plain.external[:, 2], gathered[:, 2], slow)
    shared = (helped.model_error - quiet.model_error)[:, 2]
    together = response(time, helped.external[:, 2], shared, slow)
    late = (time > _SIDE_PULSE + 8) & (time < _SIDE_PULSE + 30)
    rate_xy, rate_z = (decay_rate(time[late], gathered[late, axis]) for axis in (0, 2))

    formula = _estimator_formula(fast)
    printed_xy, printed_z = (gain * TICK**2 / (2 * _MASS) for gain in (_GAIN_XY, _GAIN_Z))
    corrected_z = printed_z * _STEP / TICK
    printed, corrected = (_lag(slow, rate) for rate in (printed_z, corrected_z))
    residue = 1 - _estimator_formula(slow)
    tenth = int(np.argmin(np.abs(slow - 0.1)))
    share = abs(together[tenth] / alone[tenth])
    delay = _delay_ms(fast, estimator)
    findings = [
        near(
            "Estimator bandwidth",
            _bandwidth_hz(fast, formula),
            _bandwidth_hz(fast, estimator),
            "Hz",
            5,
        ),
        near(
            "Estimator delay, against its transfer function",
            _delay_ms(fast, formula),
            delay,
            "ms",
            10,
        ),
        near(
            "Estimator delay, against the paper's 1/(π·fc) for each filter",
            1e3 * (1 / _PRE_HZ + 1 / _POST_HZ) / np.pi,
            delay,
            "ms",
            10,
            "A second-order Butterworth filter delays by √2/(2π·fc); the paper's is √2 too long.",
        ),
        near("Corner of the integral term, x and y", printed_xy, rate_xy, "rad/s", 10, _TEN_TIMES),
        near("Corner of the integral term, z", printed_z, rate_z, "rad/s", 10, _TEN_TIMES),
        claim(
            "The integral term leaves alone a force that the estimator sees",
            "yes",
            f"it takes {share:.1%} as much at 0.1 rad/s",
            share < 0.1,
            "under 10 %",
        ),
        *(
            same_size(
                f"That share against |1 - He|, at {slow[at]:.2g} rad/s",
                100 * abs(residue[at]),
                100 * abs(together[at] / alone[at]),
                "%",
                "The formula leaves out the gate, which keeps a small estimate from the controller "
                "and so leaves it to the integral term.",
            )
            for at in (tenth, 0)
        ),
    ]
    return Section(
        "Force pulses on the hovering robot, under the paper tuning on the ideal plant. The paper "
        "gives formulas, not measurements. Corners are the decay rates after a pulse.",
        findings,
        [
            _bode("Estimate over force", fast, estimator, formula),
            _bode("Integral term over an uncompensated force", slow, alone, printed, corrected),
            _bode(
                "Integral term over a compensated force",
                slow,
                together,
                printed * residue,
                corrected * residue,
            ),
        ],
    )


def _bode(title: str, omega: Array, measured: Response, *formulas: Response) -> Markup:
    names = ("the paper's formula", "with the corner × 10")
    charts = []
    for heading, unit, part in (
        (title, "gain (dB)", lambda found: 20 * np.log10(np.abs(found))),
        ("Its phase", "phase (°)", lambda found: np.degrees(np.unwrap(np.angle(found)))),
    ):
        traces = [line("simulated", omega, part(measured), 0, mode="markers")]
        traces += [line(names[i], omega, part(found), i + 1) for i, found in enumerate(formulas)]
        axis = {"type": "log", "dtick": 1}
        charts.append(chart(heading, traces, "frequency (rad/s)", unit, axis, height=300))
    return page.columns(*charts)
