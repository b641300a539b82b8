"""A `beetle run` that keeps no log, and stops as soon as it oscillates or is lost.

The campaign's workers start it in the place of `beetle`, with the same words.
"""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from beetle.errors import InputError
from beetle.results.folder import RESULT
from beetle.results.score import Score
from beetle.studies.margins.trial import Inputs, fly_prepared


def main(words: Sequence[str]) -> None:
    parser = ArgumentParser()
    for name in ("command", "scenario", "--plant", "--robot", "--out"):
        parser.add_argument(name)
    parser.add_argument("--tuning", default="default")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--no-report", action="store_true")
    given = parser.parse_args(words)
    inputs = Inputs(
        given.scenario, given.tuning, given.plant, given.seed, tuple(given.set), given.robot
    )
    setup = inputs.prepare()
    score = Score(setup.header)
    trial = fly_prepared(inputs, setup, score.add)
    folder = Path(given.out, "probe")
    folder.mkdir(parents=True)
    result = score.result(trial.end, 0.0, [trial.cause] if trial.cause else [])
    (folder / RESULT).write_bytes(result.to_json())


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
