"""One hidden plant: its two flights, their fit, and the prediction of a third."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from beetle import log
from beetle.errors import InputError
from beetle.flight.preparation import prepare
from beetle.flight.runner import execute
from beetle.log import folder as files
from beetle.studies.fit import text
from beetle.studies.fit.outcome import BASE, Fit
from beetle.studies.fit.paths import STILL_AIR, Distance, distance, tool_path
from beetle.studies.fit.proof.hidden import hidden_flight
from beetle.studies.fit.session import fit
from controller.types.robot import Array

_UNSEEN, _TUNING = "cartwheel", "paper"
# The figures that mean the same under other laws. The sensors' own are left out for brevity.
_COMPARABLE = ("cog_offset", "inertia_scale", "servo_zeros_deg", "imu_tilt_deg", "mocap_tilt_deg")


@dataclass
class Trial:
    number: int
    notes: list[str] = field(default_factory=list)
    errors: dict[str, Distance] = field(default_factory=dict)  # from the hidden plant's flight
    covered: list[bool] = field(default_factory=list)  # of the figures that were shown


def _kept(path: Path, fly: Callable[[], Array]) -> Array:
    if not path.exists():
        files.make_writable(path.parent)
        np.save(path, fly())
    return np.asarray(np.load(path))


def _predicted(plant: str | Path) -> Array:
    setup = partial(prepare, _UNSEEN, tuning=_TUNING, plant=plant, set=STILL_AIR)
    return tool_path(lambda seed: (setup(seed=seed), None), 0)


def unfitted_path(out: Path) -> Array:
    return _kept(out / "base.npy", lambda: _predicted(BASE))


def _identification(number: int, folder: Path) -> list[Path]:
    flights = [folder / name for name in ("identify", "identify_wide")]
    for index, flight in enumerate(flights):
        earlier = log.read(flight).result if (flight / files.RESULT).exists() else None
        if not earlier or earlier.end == "interrupted":
            setup, link = hidden_flight(number, flight.name, "default", 10 * number + index)
            execute(setup, flight, report=False, link=link)
    return flights


def _covered(found: Fit, truth: dict[str, Array]) -> list[bool]:
    figures = (found.figures[name] for name in _COMPARABLE)
    hits = (((f.low <= truth[f.name]) & (truth[f.name] <= f.high))[f.shown] for f in figures)
    return [bool(hit) for each in hits for hit in each]


def try_one(number: int, out: Path) -> Trial:
    """Every flight has a seed of its own, so no prediction shares the hidden flight's noise."""
    folder, trial = out / f"{number:02}", Trial(number)

    def hidden(name: str, seed: int) -> Array:
        flight = partial(hidden_flight, number, _UNSEEN, _TUNING, still=True)
        return _kept(folder / f"{name}.npy", lambda: tool_path(flight, seed))

    flights, fitted = _identification(number, folder), folder / "fitted.yaml"
    flown, paths = hidden("flown", 1), {"unfitted": unfitted_path(out)}
    header = log.read(flights[0]).header
    try:
        found = fit(flights, mass=header.plant_values["mass_scale"] * header.robot.mass)
    except InputError as error:
        trial.notes.append(f"refused: {error}")
    else:
        fitted.write_text(text.plant_file(found), encoding="utf-8")
        trial.notes, trial.covered = found.warnings, _covered(found, header.plant_values)
        paths["fitted"] = _predicted(fitted)
    paths["itself"] = hidden("again", 2)
    for name, path in paths.items():
        if len(path) != len(flown):
            trial.notes.append(f"{name} flew {len(path)} ticks, and the hidden plant {len(flown)}")
        if apart := distance(flown, path):
            trial.errors[name] = apart
    return trial
