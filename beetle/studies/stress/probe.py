"""A `beetle run` that keeps no log, and writes what it observed beside its result.

The campaign's workers start it in the place of `beetle`, with the same words.
"""

import json
import sys
from collections.abc import Sequence
from dataclasses import asdict

# A flight would import these late. A fork server imports them once, for all of its flights.
import hw_interface.sim.link
import hw_interface.sim.mujoco.engine  # noqa: F401
from beetle.errors import InputError
from beetle.flight.runner import execute
from beetle.log.folder import RESULT
from beetle.studies.campaign.flight import OBSERVED
from beetle.studies.margins.trial import Inputs, parse_run
from beetle.studies.stress.observation import Observer
from controller.native.build import BuildError
from hw_interface.link import LinkError
from hw_interface.sim.faults import Fault, Push


def main(words: Sequence[str]) -> None:
    inputs, out = parse_run(words)
    try:
        setup = inputs.prepare()
        spec = setup.scenario.spec
        observer = Observer(setup.mission, _event(inputs, spec.pushes, spec.faults))
        result = execute(setup, None, report=False, progress=observer.add)
    except (InputError, BuildError, LinkError) as error:
        print(" ".join(str(error).split("\n")), file=sys.stderr)
        sys.exit(2)
    folder = out / "probe"
    folder.mkdir(parents=True)
    (folder / OBSERVED).write_text(json.dumps(asdict(observer.observation(result.end))))
    (folder / RESULT).write_bytes(result.to_json())


def _event(inputs: Inputs, pushes: Sequence[Push], faults: Sequence[Fault]) -> Push | Fault | None:
    """The last `--set` holds the flight's event, after the scenario's own pushes or faults."""
    key = inputs.sets[-1].partition("=")[0] if inputs.sets else None
    events = pushes if key == "pushes" else faults if key == "faults" else ()
    return events[-1] if events else None


if __name__ == "__main__":
    main(sys.argv[1:])
