"""Flies a policy of pose actions as a script, and so in campaigns and on the real robot."""

from collections.abc import Callable, Iterator
from typing import Any

from beetle.envs.actions import PoseActions, ticks_of_step
from beetle.envs.observations import ESTIMATES, Observation, Vectors, estimates
from beetle.inputs.scenario.script import Flight
from controller.types.reference import Reference, Trajectory
from controller.types.signals import TICK, Pose


def fly_policy(
    flight: Flight,
    policy: Callable[[Observation], Any],
    start: Pose,
    seconds: float,
    rate: float = 10.0,
) -> Iterator[Reference]:
    """For `yield from`, as a script's first move. `policy` acts at the same ticks as in the
    environment, on the same values of the observations that a script can know.
    """
    ticks, vectors, actions = ticks_of_step(rate), Vectors(ESTIMATES), PoseActions()
    actions.orientation, reference = start.orientation, Reference(Trajectory.hold(start))
    yield reference
    for tick in range(round(seconds / TICK)):
        if tick % ticks == 0:
            values = estimates(tick * TICK, flight.status, reference.grip or 0.0)
            reference = actions.request(policy(vectors.split(values)))
        yield reference
