"""The parts of the reproduction, in the paper's order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from beetle.errors import InputError
from beetle.inputs.files import choices
from beetle.studies.reproduce import (
    analyses,
    centre,
    disturbance,
    free_flight,
    frequency,
    integral,
    manipulation,
    pokes,
)
from beetle.studies.reproduce.experiments import Experiment
from beetle.studies.reproduce.findings import Section, missing
from beetle.studies.reproduce.flights import Plan, Records


@dataclass(frozen=True)
class Part:
    name: str
    title: str
    section: Callable[[Records], Section]
    plans: Sequence[Plan] = ()


def _study(
    name: str, title: str, section: Callable[[Records], Section], plans: Sequence[Plan]
) -> Part:
    """It compares its flights with each other, so it needs them all."""

    def guarded(records: Records) -> Section:
        early = [plan.name for plan in plans if not records[plan.name].completed]
        if not early:
            return section(records)
        return Section("", [missing(n, "completed", f"{records[n].ending}.") for n in early])

    return Part(name, title, guarded, plans)


def _flown(name: str, title: str, experiment: Experiment) -> Part:
    return Part(name, title, experiment.section, experiment.plans)


PARTS = (
    Part("airframe", "The airframe", lambda _: analyses.airframe_section()),
    Part("allocation", "Allocation at singular poses", lambda _: analyses.allocation_section()),
    _study("integral", "The integral term on a step", integral.section, integral.PLANS),
    _study("frequency", "Frequency responses", frequency.section, frequency.PLANS),
    _study("centre", "Effector-centric against CoG-centric", centre.section, centre.PLANS),
    _flown("pitch_roll", "Pitch and roll through 360°", free_flight.PITCH_ROLL),
    _flown("cartwheel", "The cartwheel", free_flight.CARTWHEEL),
    _flown("singular", "Steps between singular poses", free_flight.SINGULAR_STEPS),
    _flown("pokes", "Estimating pokes", pokes.POKES),
    _flown("push", "Withstanding a push", disturbance.PUSH),
    _flown("pull", "Compensating a pull", disturbance.PULL),
    _flown("torque", "Compensating a torque", disturbance.TORQUE),
    _flown("whiteboard", "Pushing a whiteboard", manipulation.WHITEBOARD),
    _flown("valve", "Turning a valve", manipulation.VALVE),
)


def chosen(names: Sequence[str]) -> list[Part]:
    """With no names, all."""
    known = [part.name for part in PARTS]
    names = [name.lower() for name in names]
    for name in names:
        if name not in known:
            raise InputError(f"no part {name!r}; {choices(name, known)}")
    return [part for part in PARTS if part.name in (names or known)]
