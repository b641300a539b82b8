"""Fits hidden plants, and says how well the fits predict and how often the intervals hold.

    python -m beetle.studies.fit.proof --plants 20 --out runs/proof

The hidden plants' flights that are already in the folder are not flown again.
"""

from collections import defaultdict
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np
import typer

from beetle.studies.fit.proof.trial import Trial, try_one, unfitted_path
from beetle.studies.pool.call import in_own_process
from beetle.studies.pool.processes import side_by_side


def main(plants: int = 20, out: Path = Path("runs/proof"), workers: int | None = None) -> None:
    def work(number: int, stop: Event) -> Trial:
        return in_own_process(partial(try_one, number, out.resolve()), stop)

    unfitted_path(out)
    trials = []
    for trial in side_by_side(work, range(plants), workers):
        trials.append(trial)
        figures = [f"{name} {mm:.0f} mm {deg:.1f}°" for name, (mm, deg) in trial.errors.items()]
        print(f"{trial.number:2}", "; ".join([*figures, *trial.notes]), flush=True)
    _summarise(trials)


def _summarise(trials: list[Trial]) -> None:
    covered, errors = defaultdict[str, list[bool]](list), defaultdict(list)
    for trial in trials:
        for key, hits in trial.covered.items():
            covered[key] += hits
        for name, error in trial.errors.items():
            errors[name].append(error)
    for key, hits in covered.items():
        print(f"{key:<25} {sum(hits):3} of {len(hits):3} intervals hold the truth")
    every = [hit for hits in covered.values() for hit in hits]
    print(f"In all, {sum(every)} of {len(every)}; they claim 95 %.")
    for name, each in errors.items():
        mm, degrees = np.median(each, axis=0)
        print(f"{name}: {mm:.0f} mm and {degrees:.1f}° in the median of {len(each)}")
    for name in ("fitted", "itself"):
        both = [trial.errors for trial in trials if {"unfitted", name} <= set(trial.errors)]
        if len(gains := np.array([np.divide(one["unfitted"], one[name]) for one in both])):
            print(
                f"{name}, times better in position and attitude: {np.median(gains, 0).round(1)} in "
                f"the median, {gains.min(0).round(1)} at least, 3 or more on "
                f"{(gains >= 3).sum(0)}, and in both on {sum(gains.min(1) >= 3)} of {len(trials)}"
            )


if __name__ == "__main__":
    typer.run(main)
