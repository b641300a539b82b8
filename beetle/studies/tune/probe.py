"""A `beetle run` that keeps no log, and stops as soon as it oscillates or is lost.

The campaign's workers start it in the place of `beetle`, with the same words.
"""

import sys
from collections.abc import Sequence

from beetle.errors import InputError
from beetle.log.folder import RESULT
from beetle.log.score import Score
from beetle.studies.margins.trial import fly_prepared, parse_run


def main(words: Sequence[str]) -> None:
    inputs, out = parse_run(words)
    setup = inputs.prepare()
    score = Score(setup.header)  # for a flight that is stopped before it has a result
    trial, result = fly_prepared(inputs, setup, score.add)
    folder = out / "probe"
    folder.mkdir(parents=True)
    result = result or score.result(trial.end, 0.0, [trial.cause] if trial.cause else [])
    (folder / RESULT).write_bytes(result.to_json())


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
