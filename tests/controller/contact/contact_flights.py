"""Flies a scenario, and keeps it as arrays from its scored part on."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import beetle
from beetle.log import Tick


@dataclass(frozen=True)
class Flown:
    """A row a tick. Wrenches are a force and a torque on the robot, in the world frame."""

    result: beetle.Result
    last: Tick
    time: np.ndarray
    scored: np.ndarray
    position: np.ndarray
    orientation: np.ndarray
    error: np.ndarray
    truth: np.ndarray
    contact: np.ndarray  # the force of contacts alone
    estimate: np.ndarray
    model_error: np.ndarray
    object: np.ndarray

    def between(self, start, end):
        return (start <= self.time) & (self.time < end)


def has_landed(tick):
    truth = tick.truth
    return tick.status.phase is beetle.Phase.DONE and truth.cog[2] < 0.13 and not truth.crashed


def world_with(folder, name, old, new):
    """A copy of a shipped world, with one change."""
    text = (Path(__file__).parents[3] / "worlds" / f"{name}.sdf").read_text()
    assert text.count(old) == 1
    path = folder / "world.sdf"
    path.write_text(text.replace(old, new))
    return str(path)


def fly(scenario, **options):
    ticks = []

    def keep(tick):
        if ticks or tick.scored:
            ticks.append(tick)

    result = beetle.run(scenario, out=None, progress=keep, **options)
    assert ticks, result

    def column(read):
        return np.array([read(tick) for tick in ticks])

    return Flown(
        result,
        ticks[-1],
        column(lambda tick: tick.time - ticks[0].time),
        column(lambda tick: tick.scored),
        column(lambda tick: tick.tool.position),
        column(lambda tick: tick.tool.orientation),
        column(lambda tick: np.subtract(tick.tool.position, tick.target.position)),
        column(lambda tick: _six(tick.truth.external)),
        column(lambda tick: tick.truth.contact_wrench.force),
        column(lambda tick: _six(tick.status.external)),
        column(lambda tick: _six(tick.status.model_error)),
        column(lambda tick: tick.truth.object),
    )


def size(vectors):
    return np.linalg.norm(vectors, axis=-1)


def _six(wrench):
    return wrench.force + wrench.torque
