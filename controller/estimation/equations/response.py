"""Finds in flight how actuators answer their commands, and follows them through their delays.

    lag·ẏ = command - y,    reading(t) = y(t - delay) + offset

y is the answer of an actuator with no dead time. So its newest value is where the real one will be
when the next command reaches it, and a late reading is compared with the y of its own time.

Every pair of a lag and a delay on a grid is tried against the readings at once. That has no local
minimum and no step size, and it learns only while the actuators move.
"""

from dataclasses import dataclass
from math import exp

import casadi as ca
import numpy as np

from controller.native.algebra import clip, lag_gain
from controller.native.program import Program
from controller.types.signals import TICK

_HIGH_PASS = 1 - exp(-TICK / 0.15)  # what is slower is an offset, and says nothing of the timing
_MEMORY = 0.999  # a tick of one actuator's motion
_PRIOR = 0.001  # of the documented lag and the link's delay, against the costs
_TAKEN_BACK = 1.0  # s
_SHARPNESS = 4  # a pair's weight is the least cost over its own, squared this many times


@dataclass(frozen=True)
class Grid:
    """What is tried for one kind of actuator. Sizes are in that actuator's unit."""

    name: str
    lags: tuple[float, ...]
    delays: int  # of 0, 1, 2, ... ticks
    least_motion: float  # a smaller one says more about friction or noise than about timing
    reading_share: float  # of the delay beyond the link's, which is assumed to be the reading's


class Response:
    """Adds its stages to a function. Its variables' names begin with the grid's.

    It is given `command`, `reading`, the documented `lag` and `max_rate`, and for each actuator
    whether the reading is `trusted`. While the readings are `suspect` it learns nothing, and takes
    back what it learnt just before.
    """

    def __init__(self, p: Program, function: str, grid: Grid) -> None:
        self._p, self._grid, rotors, lags = p, grid, p.rotors, len(grid.lags)
        shapes = {
            **dict.fromkeys(
                ("command", "reading", "trusted", "reading_slow", "motion"), (rotors, 1)
            ),
            **dict.fromkeys(("lag", "max_rate", "suspect"), (1, 1)),
            **dict.fromkeys(("trials", "trials_slow"), (rotors, lags)),
            "answers": (rotors, lags * grid.delays),
            **dict.fromkeys(("costs", "earlier_costs"), (1, lags * grid.delays)),
        }
        for part, shape in shapes.items():
            p.variable(self._name(part), *shape)

        def body(link_delay: ca.MX, *values: ca.MX) -> dict[str, ca.MX]:
            found = _identify(grid, link_delay, dict(zip(shapes, values, strict=True)))
            return {self._name(part): value for part, value in found.items()}

        p.matrix_function(function, body, "command_delay", *map(self._name, shapes))
        self.reading, self.trusted, self.delay = self["reading"], self["trusted"], self["delay"]

        newest, *_ = kept = ca.horzsplit(p.variable(self._name("history"), rotors, grid.delays))
        gain, most = lag_gain(TICK, self["found_lag"]), self["max_rate"] * TICK
        kept.insert(0, newest + clip(gain * (self["command"] - newest), -most, most))
        kept.pop()
        # No reading can tell its own lateness from the command's: the IMU corrects this guess.
        guess = self.delay - grid.reading_share * ca.fmax(self.delay - p["command_delay"], 0)
        dead_time = guess + p.variable(self._name("timing"))
        results = {
            "history": ca.horzcat(*kept),
            "lead_s": TICK / gain,
            "dead_time": clip(dead_time, 0, self.delay),
        }
        p.function(function, None, **{self._name(part): value for part, value in results.items()})
        self.dead_time = self["dead_time"]

    def __getitem__(self, part: str) -> ca.SX:
        return self._p[self._name(part)]

    def at(self, age: ca.SX | float) -> ca.SX:
        """y as it was `age` seconds ago."""
        ticks, ages = clip(age / TICK, 0, self._grid.delays - 1), ca.DM(range(self._grid.delays))
        return self["history"] @ ca.fmax(1 - ca.fabs(ticks - ages), 0)

    def rate(self, age: ca.SX) -> ca.SX:
        return (self.at(age) - self.at(age + TICK)) / TICK

    def _name(self, part: str) -> str:
        return f"{self._grid.name}_{part}"


def _identify(grid: Grid, link_delay: ca.MX, old: dict[str, ca.MX]) -> dict[str, ca.MX]:
    """The lag and the delay, as means over the grid that favour the pairs which fit best.

    `answers` and `costs` have a column for each pair: all lags at no delay, then all a tick later.
    """
    rotors, count = old["trials"].shape
    gains = np.tile(1 - np.exp(-TICK / np.array(grid.lags)), (rotors, 1))
    most = old["max_rate"] * TICK
    gaps = ca.repmat(old["command"], 1, count) - old["trials"]
    trials = old["trials"] + clip(gains * gaps, -most, most)
    trials_slow = old["trials_slow"] + _HIGH_PASS * (trials - old["trials_slow"])
    younger, _ = ca.horzsplit(old["answers"], [0, count * (grid.delays - 1), count * grid.delays])
    answers = ca.horzcat(trials - trials_slow, younger)
    reading_slow = old["reading_slow"] + _HIGH_PASS * (old["reading"] - old["reading_slow"])
    seen = old["reading"] - reading_slow

    # Both must move: an actuator that is stuck, or a reading that is frozen, has no timing.
    asked = ca.sqrt(ca.sum2(answers**2) / answers.size2())
    motion = ca.fmax(ca.fabs(seen), old["motion"] * (1 - _HIGH_PASS))
    informative = old["trusted"] * (ca.fmin(1.5 * asked, motion) > grid.least_motion)
    # One large swing must not outweigh all that follows.
    weight = informative / (motion**2 + (5 * grid.least_motion) ** 2)
    misses = weight.T @ (answers - ca.repmat(seen, 1, answers.size2())) ** 2
    costs = old["costs"] * _MEMORY ** ca.sum1(informative) + misses
    costs = ca.if_else(old["suspect"], old["earlier_costs"], costs)

    lags = ca.DM(np.tile(grid.lags, grid.delays)).T
    delays = ca.DM(np.repeat(range(grid.delays), count) * TICK).T
    prior = (ca.log(lags) - ca.log(old["lag"])) ** 2 + ((delays - link_delay) / (2 * TICK)) ** 2
    total = costs + _PRIOR * (1 + prior)
    weights = ca.mmin(total) / total
    for _ in range(_SHARPNESS):
        weights = weights**2
    return {
        "trials": trials,
        "trials_slow": trials_slow,
        "answers": answers,
        "reading_slow": reading_slow,
        "motion": motion,
        "costs": costs,
        "earlier_costs": old["earlier_costs"] + TICK / _TAKEN_BACK * (costs - old["earlier_costs"]),
        "found_lag": ca.dot(weights, lags) / ca.sum2(weights),
        "delay": ca.dot(weights, delays) / ca.sum2(weights),
    }
