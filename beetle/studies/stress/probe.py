"""A `beetle run` that keeps no log, and writes what it observed beside its result.

The campaign's workers start it in the place of `beetle`, with the same words.
"""

import json
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, replace

# A flight would import these late. A fork server imports them once, for all of its flights.
import hw_interface.sim.link
import hw_interface.sim.mujoco.engine  # noqa: F401
from beetle.errors import InputError
from beetle.flight.interrupts import Interrupts
from beetle.flight.loop import fly
from beetle.flight.preparation import Setup
from beetle.flight.runner import make_stepper
from beetle.flight.stepper import Stepper
from beetle.inputs.overrides import Overrides
from beetle.inputs.scenario.loading import load
from beetle.inputs.scenario.spec import Spec
from beetle.log.folder import RESULT
from beetle.studies.campaign.flight import OBSERVED
from beetle.studies.margins.trial import Inputs, parse_run
from beetle.studies.stress.observation import Observer
from controller.native.build import BuildError
from hw_interface.link import LinkError
from hw_interface.sim.faults import Fault, Push

# By the inputs of the take-off, the last one that this fork server flew; None if it failed.
_in_the_air: dict[Inputs, tuple[Stepper, Observer] | None] = {}


def before_fork(words: Sequence[str]) -> None:
    """Flies the take-off that the flight shares with others. Each goes on in a copy of it."""
    inputs, _ = parse_run(words)
    if (shared := _shared_take_off(inputs)) and shared not in _in_the_air:
        _in_the_air.clear()
        _in_the_air[shared] = None
        stepper, observer = _on_the_ground(shared.prepare(), shared.law)
        if stepper.take_off():
            _in_the_air[shared] = stepper, observer


def main(words: Sequence[str]) -> None:
    inputs, out = parse_run(words)
    try:
        setup = inputs.prepare()
        shared = _shared_take_off(inputs)
        if flying := shared and _in_the_air.get(shared):
            flying[0].switch(setup)
        stepper, observer = flying or _on_the_ground(setup, inputs.law)
        observer.event = _event(inputs, setup.scenario.spec)
        with closing(Interrupts()) as interrupts, closing(stepper.link):
            fly(stepper, interrupts)
        result = stepper.result()
    except (InputError, BuildError, LinkError) as error:
        print(" ".join(str(error).split("\n")), file=sys.stderr)
        sys.exit(2)
    folder = out / "probe"
    folder.mkdir(parents=True)
    (folder / OBSERVED).write_text(json.dumps(asdict(observer.observation(result.end))))
    (folder / RESULT).write_bytes(result.to_json())


def _on_the_ground(setup: Setup, law: str | None) -> tuple[Stepper, Observer]:
    observer = Observer(setup.mission)
    stepper = make_stepper(setup, law=law, progress=observer.add)
    stepper.link.open()
    return stepper, observer


def _shared_take_off(inputs: Inputs) -> Inputs | None:
    """The flight less its seed and its event, if neither acts before the scored part."""
    spec = load(inputs.scenario, Overrides.parse(inputs.sets)).spec
    event = _event(inputs, spec)
    if spec.takeoff_seed is None or event is None or event.phase == "takeoff":
        return None
    return replace(inputs, seed=0, sets=inputs.sets[:-1])


def _event(inputs: Inputs, spec: Spec) -> Push | Fault | None:
    """The last `--set` holds the flight's event, after the scenario's own pushes or faults."""
    key = inputs.sets[-1].partition("=")[0] if inputs.sets else None
    events = spec.pushes if key == "pushes" else spec.faults if key == "faults" else ()
    return events[-1] if events else None


if __name__ == "__main__":
    main(sys.argv[1:])
