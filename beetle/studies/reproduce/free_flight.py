"""The paper's three free flights."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from markupsafe import Markup

from beetle.studies.design.airframe import Airframe
from beetle.studies.reproduce.experiments import (
    Experiment,
    Flown,
    by_tuning,
    over_time,
    rmse_findings,
    rmse_table,
)
from beetle.studies.reproduce.findings import Finding, claim, near
from beetle.studies.reproduce.flights import Plan, Record
from beetle.viz.report import page
from controller.types.rotation import Vec3

_STEP_SECONDS = 8
_SMALLER = "The plant's airflow, which the paper names as a cause of its errors, is mostly assumed."


def _flight(
    scenario: str, method: str, real: Sequence[Vec3], more: Callable[[Record], Iterable[Finding]]
) -> Experiment:
    def judge(record: Record) -> Iterator[Finding]:
        rmse = record.result.rmse
        yield from rmse_findings((rmse.position_m, rmse.attitude_deg), real, _SMALLER)
        yield from more(record)

    def draw(flown: Flown) -> list[Markup]:
        servos = [
            over_time(
                f"Servos, {tuning} tuning",
                "angle (°)",
                [(f"servo {arm + 1}", record, record.servo_deg[:, arm]) for arm in range(4)],
            )
            for tuning, (record,) in flown.items()
        ]
        errors = (
            by_tuning("Position error", "m", flown, lambda r: r.position_error_size),
            by_tuning("Attitude error", "degrees", flown, lambda r: r.attitude_error_size_deg),
        )
        return [rmse_table(real, flown), page.columns(*errors, *servos)]

    return Experiment(method, [Plan(scenario)], judge, draw)


def _pitch_roll(record: Record) -> Iterator[Finding]:
    worst = np.abs(record.position_error).max(axis=0)
    yield claim(
        "Largest error in x, y, z",
        "under 0.1, 0.2, 0.05 m",
        "{:.3f}, {:.3f}, {:.3f} m".format(*worst),
        bool((worst < (0.1, 0.2, 0.05)).all()),
        why="Much of ours comes from the thrust that the rotors lose to tilt and downwash, which "
        "changes faster than the integral term follows. The plant's downwash is assumed.",
    )


def _cartwheel(record: Record) -> Iterator[Finding]:
    furthest = np.abs(record.servo_deg).max()
    yield claim(
        "No cable winds at the singular poses",
        "yes",
        f"servos reach {furthest:.0f}°",
        furthest < 180,
        "under 180°",
    )
    airframe = Airframe.shipped()
    hover = airframe.weight / airframe.rotors
    yield near(
        "Most thrust of a rotor, over its share in level hover",
        2,
        record.thrust.max() / hover,
        "",
        15,
        "Twice is the static share. Ours is a command, which also makes up for the thrust lost "
        "to tilt and downwash, and control adds to the peak.",
    )


def _singular_steps(record: Record) -> Iterator[Finding]:
    """The NMPC sees a step 2 s ahead and sets off, so a stay is judged just before that."""
    into = record.time % _STEP_SECONDS
    left = record.position_error_size[(into > 5.5) & (into <= 6)].mean()
    yield claim(
        "Position error left at the end of a hold, mean",
        "near zero",
        f"{1e3 * left:.0f} mm",
        left < 0.02,
        "under 20 mm",
        "With the paper's gains the integral term needs about a minute in x and y (see the "
        "frequency responses), and each step turns the model's error to another side.",
    )


PITCH_ROLL = _flight(
    "pitch_roll_360",
    "A whole turn of pitch about the tool, then one of roll.",
    ((0.0478, 0.1199, 0.0467), (6.3287, 3.7819, 3.9590)),
    _pitch_roll,
)
CARTWHEEL = _flight(
    "cartwheel",
    "Rolled 90°, one turn about the tool's axis in 30 s.",
    ((0.0514, 0.1616, 0.1110), (5.4626, 7.4434, 2.3075)),
    _cartwheel,
)
SINGULAR_STEPS = _flight(
    "singular_steps",
    "Steps of 90° between the poses with an arm vertical, then small steps beside one. No "
    "tuning can follow a step, so the steps themselves count in the attitude error.",
    ((0.0784, 0.0875, 0.0867), (7.7260, 8.1508, 6.5117)),
    _singular_steps,
)
