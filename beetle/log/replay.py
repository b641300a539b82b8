"""A log's sensors and references through a controller again, command against command."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import nan

from beetle.errors import InputError
from beetle.inputs import tuning_file
from beetle.inputs.terms.loading import load_terms
from beetle.log import Log, Tick
from beetle.text import printable
from controller.types.signals import Command
from controller.types.tuning import Tuning

Step = Callable[..., Command]  # of the sensors, the reference and any direct command


@dataclass(frozen=True)
class Difference:
    name: str  # as in the exported CSV: thrust_1, servo_4; or grip, which is NaN for None
    logged: float
    replayed: float


@dataclass(frozen=True)
class Replay:
    """`agreed` ticks matched. If there are `differences`, they are those of the next, `last`."""

    agreed: int
    last: Tick
    differences: tuple[Difference, ...]
    largest: float  # of the differences within the tolerance


def todays_controller(log: Log, tuning: str | None = None, law: str | None = None) -> Step:
    """With the log's robot, volume and, unless another is named, its tuning.

    The law that a log names is only text: no file is run but the one that `law` names.
    """
    from beetle.inputs.law_file import LawFile
    from controller.core import Controller

    header = log.header
    if header.law and law is None:
        problem = f"flown by {printable(header.law)}, which is not beetle's controller"
        raise InputError(f"{log.path}: {problem}; to run a law of yours, give --law FILE.py:NAME")
    figures = logged_tuning(log) if tuning is None else tuning_file.load(tuning)
    own = None if law is None else LawFile.parse(law)(header.robot, figures)
    terms = None if tuning is None else load_terms(figures.nmpc.terms, header.robot)
    return Controller(header.robot, figures, header.volume, own, terms).step


def logged_tuning(log: Log) -> Tuning:
    if log.header.terms:
        problem = "flown with terms, which are code and are not run from a log"
        raise InputError(f"{log.path}: {problem}; name a tuning that has them with --tuning")
    try:
        return tuning_file.from_values(log.header.tuning_values)
    except InputError as error:
        problem = "its tuning does not fit the current controller, so name one with --tuning"
        raise InputError(f"{log.path}: {problem} ({error})") from None


def replay(log: Log, step: Step, tolerance: float = 0.0) -> Replay:
    """Stops at the first difference: from there on the sensors answer commands never given."""
    agreed, largest, tick = 0, 0.0, None
    for tick in log.ticks():
        if log.missing:
            raise InputError(f"{log.path}: {agreed} ticks agree, but no replay can cross a gap")
        direct = [tick.direct_command] if tick.direct_command else []
        command = step(tick.sensors, tick.reference, *direct)
        if command != tick.command:
            gaps = [(d, abs(d.replayed - d.logged)) for d in _differences(tick.command, command)]
            if beyond := tuple(d for d, gap in gaps if not gap <= tolerance):  # NaN is beyond
                return Replay(agreed, tick, beyond, largest)
            largest = max([largest, *(gap for _, gap in gaps)])
        agreed += 1
    if tick is None:
        raise InputError(f"{log.path}: holds no ticks")
    return Replay(agreed, tick, (), largest)


def _differences(logged: Command, replayed: Command) -> Iterator[Difference]:
    for name in ("thrust", "servo"):
        pairs = zip(getattr(logged, name), getattr(replayed, name), strict=True)
        for arm, (old, new) in enumerate(pairs, 1):
            if old != new:
                yield Difference(f"{name}_{arm}", old, float(new))
    if logged.grip != replayed.grip:
        old, new = (nan if one.grip is None else float(one.grip) for one in (logged, replayed))
        yield Difference("grip", old, new)
