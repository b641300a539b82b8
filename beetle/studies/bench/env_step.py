"""Times a step of the Gymnasium environment against the same ticks of a Simulation."""

from collections.abc import Callable
from statistics import median
from time import process_time
from typing import Any

import gymnasium

from beetle.simulation import Simulation
from controller.types.reference import Reference, Trajectory
from controller.types.signals import TICK, Command, Pose

_RATES = (10, 100)  # Hz. At the last, a step is one tick
_BURSTS = 7  # in a round
_TICKS = 50  # in a burst. Actuator commands are constant in it, so it is short


def time_env_step(
    env_id: str, scenario: str, tuning: str, plant: str | None, rounds: int
) -> dict[str, dict[int, float]]:
    """By action and rate, the median over bursts of the ratio of processor times.

    Both fly the same ticks in turn. The Simulation's request is made beforehand, and no SDF sensor
    is read, as a reading costs the same in both.
    """
    ratios: dict[str, dict[int, float]] = {"pose": {}, "actuators": {}}
    options: dict[str, Any] = {"scenario": scenario, "tuning": tuning, "plant": plant}
    with Simulation(**options) as simulation:
        for action, by_rate in ratios.items():
            for rate in _RATES:
                with gymnasium.make(env_id, action=action, rate=rate, sensors=(), **options) as env:
                    seeds = range(rounds * _BURSTS)
                    by_rate[rate] = median(
                        _burst(simulation, env, action == "pose", rate, seed) for seed in seeds
                    )
    return ratios


def _burst(
    simulation: Simulation, env: gymnasium.Env[Any, Any], pose: bool, rate: int, seed: int
) -> float:
    tick = simulation.reset(seed)
    observation, _ = env.reset(seed=seed)
    request: Reference | Command
    if pose:
        action = observation["target"]
        x, y, z, qw, qx, qy, qz, grip = action.tolist()
        request = Reference(Trajectory.hold(Pose((x, y, z), (qw, qx, qy, qz))), grip=grip)
    else:
        request, action = tick.command, env.action_space.sample() * 0
        action[: 2 * len(request.thrust)] = request.thrust + request.servo
    ticks = _each(lambda: simulation.step(request).scored, _TICKS)
    steps = _each(lambda: not any(env.step(action)[2:4]), round(_TICKS * TICK * rate))
    return steps * rate * TICK / ticks


def _each(goes_on: Callable[[], bool], most: int) -> float:
    """The mean processor time of a call."""
    begun, count = process_time(), 1
    while goes_on() and count < most:
        count += 1
    return (process_time() - begun) / count
