"""Fits hidden plants, and tabulates how well the fits predict and how often the intervals hold.

    python -m beetle.studies.fit.proof --plants 20 --out runs/proof

The hidden plants' flights that are already in the folder are not flown again.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np
import typer

from beetle.studies.fit.proof.trial import Trial, try_one, unfitted_path
from beetle.studies.pool.call import in_own_process
from beetle.studies.pool.processes import side_by_side


def main(
    plants: int = 20, first: int = 0, out: Path = Path("runs/proof"), workers: int | None = None
) -> None:
    def work(number: int, stop: Event) -> Trial:
        return in_own_process(partial(try_one, number, out.resolve()), stop)

    unfitted_path(out)
    trials = []
    for trial in side_by_side(work, range(first, first + plants), workers):
        trials.append(trial)
        figures = [f"{name} {mm:.0f} mm {deg:.1f}°" for name, (mm, deg) in trial.errors.items()]
        print(trial.number, "; ".join([*figures, *trial.notes]), file=sys.stderr)
    print("| Predicted by | Median error | Times better | At least | 3 times in both | Intervals |")
    for row in _rows(trials):
        print(f"| {' | '.join(row)} |")


def _rows(trials: list[Trial]) -> Iterator[list[str]]:
    hits = [hit for trial in trials for hit in trial.covered]
    flyable = sum("unfitted" in trial.errors for trial in trials)  # `paper` never starts on some
    for name in dict.fromkeys(name for trial in trials for name in trial.errors):
        both = [trial.errors for trial in trials if {"unfitted", name} <= set(trial.errors)]
        errors = np.array([one[name] for one in both])
        gains = np.array([one["unfitted"] for one in both]) / errors
        better = [
            *("{:.1f}, {:.1f}".format(*pair) for pair in (np.median(gains, 0), gains.min(0))),
            f"{sum(gains.min(1) >= 3)} of {flyable}",
        ]
        yield [
            name,
            "{:.0f} mm, {:.1f}°".format(*np.median(errors, 0)),
            *([""] * 3 if name == "unfitted" else better),
            f"{sum(hits)} of {len(hits)} hold" if name == "fitted" else "",
        ]


if __name__ == "__main__":
    typer.run(main)
