"""The integral term on the prediction error against the one on the reference error."""

import numpy as np

from beetle.studies.design.figures import chart, line
from beetle.studies.reproduce.findings import Section, claim
from beetle.studies.reproduce.flights import Plan, Record, Records, set_points
from beetle.viz.report import page

_STEP_TIME, _BAND = 2.0, 0.02
_STEP = {"params": {"stays": [(_STEP_TIME, (0, 0, 1)), (16, (0, 0, 2))], "compensate": False}}
# The paper gives no gains for its baseline. These are from an earlier revision of the lab's
# WrenchEstITerm.yaml; the table's, made for errors a hundred times smaller, would be unfair to it.
_BASELINE = {
    "tuning.integral.error": "reference",
    "tuning.integral.force_gain": (0.5, 0.5, 1.0),
    "tuning.integral.torque_gain": (0.1, 0.1, 0.1),
}
PLANS = (
    Plan(set_points, "step-prediction-error", plant="ideal", settings=_STEP),
    Plan(set_points, "step-reference-error", plant="ideal", settings=_STEP | _BASELINE),
)


def settling_time(record: Record) -> float:
    """Infinite if the height is still outside the band at the end."""
    last = np.flatnonzero(np.abs(record.position_error[:, 2]) > _BAND)[-1]
    return float(record.time[last] - _STEP_TIME) if last < len(record.time) - 1 else np.inf


def section(records: Records) -> Section:
    pair = [records[plan.name] for plan in PLANS]
    overshoot = [1e3 * float(record.position_error[:, 2].max()) for record in pair]
    settling = [settling_time(record) for record in pair]
    stored = []
    for record in pair:
        before, after = np.interp(
            [_STEP_TIME, _STEP_TIME + 3], record.time, record.model_error[:, 2]
        )
        stored.append(abs(float(after - before)))
    waited = pair[0].time[-1] - _STEP_TIME
    findings = [
        claim(
            "Overshoot: prediction error against reference error",
            "less",
            "{:.0f} against {:.0f} mm".format(*overshoot),
            overshoot[0] < overshoot[1],
        ),
        claim(
            f"Time to stay within {_BAND * 1e3:g} mm",
            "shorter",
            " against ".join(
                f"{t:.1f} s" if t < np.inf else f"over {waited:.0f} s" for t in settling
            ),
            settling[0] < settling[1],
        ),
        claim(
            "What the step has left in the integral term after 3 s",
            "only the baseline winds up",
            "{:.2f} against {:.2f} N".format(*stored),
            stored[0] < stored[1] / 5,
            "under a fifth",
        ),
    ]
    named = list(enumerate(zip(("prediction error", "reference error"), pair, strict=True)))
    heights = [line(name, r.time, r.position[:, 2], index) for index, (name, r) in named]
    terms = [line(name, r.time, r.model_error[:, 2], index) for index, (name, r) in named]
    return Section(
        "A set-point steps from 1 m to 2 m, under the paper tuning on the ideal plant; the paper's "
        "test is simulated too. It gives no gains for the baseline, which here has the lab's "
        "earlier 1 N/(m·s) in z.",
        findings,
        [
            page.columns(
                chart("Height of the tool, simulated", heights, "time (s)", "m"),
                chart("Integral term in z, simulated", terms, "time (s)", "N"),
            )
        ],
    )
