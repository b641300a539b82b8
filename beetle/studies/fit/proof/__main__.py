"""Fits hidden random plants, and says how well the fits predict and how often the intervals hold.

    python -m beetle.studies.fit.proof --plants 20 --out runs/proof

Flights that are already in the folder are not flown again.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np
import typer
import yaml
from scipy.spatial.transform import Rotation

from beetle import log
from beetle.errors import InputError
from beetle.flight.runner import run
from beetle.inputs import plant_file
from beetle.log import folder as files
from beetle.studies.campaign.ranges import draw, load_ranges
from beetle.studies.fit import text
from beetle.studies.fit.outcome import BASE
from beetle.studies.fit.session import fit
from beetle.studies.pool.call import in_own_process
from beetle.studies.pool.processes import side_by_side
from controller.types.robot import Array

_ALSO = ("plant.command_delay=0.005,0.02", "plant.rpm_reading_delay=0,0.02")
_STILL = ("plant.room_air_speed=0", "plant.thrust_noise=0", "plant.common_thrust_noise=0")
_TUNINGS = ("paper", "default", "paper", *["default"] * 7)  # of `identify`, in turn


@dataclass(frozen=True)
class Trial:
    number: int
    note: str
    errors: Array | None = None  # (unfitted, fitted) by (m, degrees)
    covered: dict[str, list[bool]] | None = None  # of the figures that were shown


def _cartwheel(plant: str | Path, kept: Path) -> Array:
    """The tool's true pose at each scored tick. In still air, as no fit can foresee a draught."""
    if kept.exists():
        return np.load(kept)
    poses = []

    def note(tick: log.Tick) -> None:
        if tick.scored:
            poses.append((*tick.tool.position, *tick.tool.orientation))

    run("cartwheel", tuning="paper", plant=plant, set=_STILL, out=None, progress=note)
    table = np.reshape(poses, (-1, 7))
    np.save(kept, table)
    return table


def _apart(flown: Array, predicted: Array) -> tuple[float, float]:
    """The RMS distance and angle, for as long as both flew."""
    count = min(len(flown), len(predicted))
    (here, turn), (there, other) = (np.hsplit(poses[:count], [3]) for poses in (flown, predicted))
    turns = [Rotation.from_quat(q, scalar_first=True) for q in (turn, other)]
    angles = np.degrees((turns[0].inv() * turns[1]).magnitude())
    return np.sqrt(np.mean(np.sum((here - there) ** 2, axis=1))), np.sqrt(np.mean(angles**2))


def fly_hidden(number: int, folder: Path) -> tuple[Path, Array]:
    """The hidden plant's file, and its cartwheel. Its `identify` is left in the folder."""
    files.make_writable(folder)
    hidden, tuning = folder / "hidden.yaml", _TUNINGS[number % len(_TUNINGS)]
    draws = draw(load_ranges("unmeasured", _ALSO), "hidden", number)
    hidden.write_text(yaml.safe_dump({"base": BASE, **draws}))
    flight = folder / "identify"
    earlier = log.read(flight).result if (flight / files.RESULT).exists() else None
    if not earlier or earlier.end == "interrupted":
        run("identify", tuning=tuning, plant=hidden, seed=number + 1, out=folder, report=False)
    return hidden, _cartwheel(hidden, folder / "flown.npy")


def try_one(number: int, out: Path) -> Trial:
    folder = out / f"{number:02}"
    hidden, flown = fly_hidden(number, folder)
    truth, flight, fitted = plant_file.load(hidden), folder / "identify", folder / "fitted.yaml"
    header = log.read(flight).header
    tuning = header.tuning
    try:
        found = fit([flight], mass=truth.mass_scale * header.robot.mass)
    except InputError as error:
        return Trial(number, f"{tuning}: refused: {error}")
    content, kept = text.plant_file(found), folder / "predicted.npy"
    if not fitted.exists() or fitted.read_text("utf-8") != content:
        kept.unlink(missing_ok=True)
        fitted.write_text(content, encoding="utf-8")
    covered = {}
    for figure in found.keys:
        true = np.array(getattr(truth, figure.name))
        if figure.name.endswith("_vibration"):
            true = true * truth.vibration_scale
        if figure.name != "mass_scale":  # which was given
            covered[figure.name] = ((figure.low <= true) & (true <= figure.high))[figure.shown]
    unfitted, predicted = _cartwheel(BASE, out / "base.npy"), _cartwheel(fitted, kept)
    notes = [tuning, *found.warnings]
    if not len(flown) == len(predicted) == len(unfitted):
        notes.append(f"the cartwheel lasted {len(flown)} ticks, and as predicted {len(predicted)}")
    errors = None
    if len(flown) and len(predicted):
        errors = np.array([_apart(flown, unfitted), _apart(flown, predicted)])
    return Trial(number, "; ".join(notes), errors, {k: v.tolist() for k, v in covered.items()})


def main(plants: int = 20, out: Path = Path("runs/proof"), workers: int | None = None) -> None:
    from beetle.studies.fit import proof  # by its own name, which the workers can import

    def work(number: int, stop: Event) -> Trial:
        return in_own_process(partial(proof.try_one, number, out.resolve()), stop)

    files.make_writable(out)
    _cartwheel(BASE, out / "base.npy")
    errors, covered = [], defaultdict[str, list[bool]](list)
    for trial in side_by_side(work, range(plants), workers):
        figures = ""
        if trial.errors is not None:
            errors.append(trial.errors)
            (mm, new_mm), (degrees, new_degrees) = (trial.errors * (1e3, 1)).T
            figures = f"{mm:5.1f} to {new_mm:4.1f} mm, {degrees:5.2f} to {new_degrees:4.2f}°"
        for key, hits in (trial.covered or {}).items():
            covered[key] += hits
        print(f"{trial.number:2} {figures}  {trial.note}", flush=True)
    if not errors:
        raise typer.Exit(1)
    for key, hits in covered.items():
        print(f"{key:<25} {sum(hits):3} of {len(hits):3} intervals hold the truth")
    every = [hit for hits in covered.values() for hit in hits]
    print(f"In all, {np.mean(every):.1%} of {len(every)}; they claim 95 %.")
    for name, (unfitted, fitted) in zip(("Position", "Attitude"), np.array(errors).T, strict=True):
        gains = unfitted / fitted
        print(
            f"{name}: {np.median(gains):.1f} times better in the median, {gains.min():.1f} at "
            f"least, and 4 or more on {np.sum(gains >= 4)} of {plants}."
        )


if __name__ == "__main__":
    typer.run(main)
