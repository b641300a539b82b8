"""The laws of `plugins_py.laws`, and the air's, for a whole log at once. Tests hold them to those.

A servo or rotor soon forgets its past. So a log is cut into pieces that are stepped side by side,
each from a guess a little before its start. Signals are (rotors, n), on a grid of `STEP`.
"""

from collections.abc import Callable
from math import expm1, inf, pi

import numpy as np
from scipy.signal import lfilter

from controller.types.robot import Array, Robot
from hw_interface.sim.effects.air import thrust as air
from plugins_py.laws import BRAKING, STEP

_PIECE, _RUN_UP = 200, 120  # steps
_STRIDE = 4  # steps, to one of a guess


def _in_pieces(commands: Array, guess: Array, step: Callable[[Array, Array], Array]) -> Array:
    """The state at the start of each step. `step(state, command)` gives the next."""
    rotors, count = commands.shape
    places = np.arange(-_RUN_UP, _PIECE)[:, None] + np.arange(0, count, _PIECE)
    places = np.clip(places, 0, count - 1)
    inputs = commands.T[places]
    states, state = np.empty_like(inputs), guess.T[places[0]]
    for index, command in enumerate(inputs):
        states[index], state = state, step(state, command)
    return states[_RUN_UP:].transpose(2, 1, 0).reshape(rotors, -1)[:, :count]


def servo_angles(
    commands: Array, lag: float, max_rate: float, acceleration: float, sticking: Array
) -> Array:
    """`ServoLaw`, away from the stops."""
    gain, change = -expm1(-STEP / lag) / STEP, acceleration * STEP
    rate: Array = np.zeros(1)

    def step(angle: Array, command: Array) -> Array:
        nonlocal rate
        error = command - angle
        wanted = gain * (error - np.minimum(np.maximum(error, -sticking), sticking))
        low = np.maximum(rate - np.where(rate > change, BRAKING * change, change), -max_rate)
        high = np.minimum(rate + np.where(rate < -change, BRAKING * change, change), max_rate)
        rate = np.minimum(np.maximum(wanted, low), high)
        return angle + rate * STEP

    guess = _crept(commands[:, ::_STRIDE], sticking, max_rate * _STRIDE * STEP)
    return _in_pieces(commands, np.repeat(guess, _STRIDE, axis=1), step)


def _crept(commands: Array, slack: Array, most: float = inf) -> Array:
    """Each follows its command to within its `slack`, by `most` a sample. That it never forgets."""
    rows = []
    for goals, band in zip(commands.tolist(), slack.tolist(), strict=True):
        place, row = goals[0], []
        for goal in goals:
            gap = goal - place
            if gap > band:
                place += gap - band if gap - band < most else most
            elif gap < -band:
                place += gap + band if gap + band > -most else -most
            row.append(place)
        rows.append(row)
    return np.array(rows)


def rotor_thrusts(commands: Array, lag: float, braking: float, idle: float) -> Array:
    """`RotorLaw` with its lag in the speed √(f + idle), before any gain."""
    goals = np.sqrt(np.maximum(commands, 0.0) + idle)
    rising, falling = -expm1(-STEP / lag), -expm1(-STEP / (lag * braking))
    share, first = (rising + falling) / 2, goals[:, :1]
    guess = first + lfilter([0, share], [1, share - 1], goals - first)

    def step(speed: Array, goal: Array) -> Array:
        gap = goal - speed
        return speed + gap * np.where(gap > 0, rising, falling)

    return _in_pieces(goals, guess, step) ** 2 - idle


def trailing(angles: Array, play: float) -> Array:
    """How far each rotor trails its joint, as a share of the `play`: from -1/2 to 1/2."""
    return (angles - _crept(angles, np.full(len(angles), play / 2))) / play


def tilt_losses(robot: Robot, tilts: Array) -> Array:
    knots = np.linspace(-2 * pi, 2 * pi, 49)  # the table's own, 15° apart
    tables = ([air.tilt_loss(knot, spin) for knot in knots] for spin in robot.rotor_spins)
    return np.array([np.interp(a, knots, table) for a, table in zip(tilts, tables, strict=True)])


def wake_depths(robot: Robot, axes: Array, flows: Array) -> Array:
    """`axes` is (3, rotors, n)."""
    places, radius = np.array(robot.rotor_positions), robot.propeller_radius
    depths = np.zeros_like(flows)
    for index, place in enumerate(places):
        apart = place - places
        behind = np.maximum(apart @ axes[:, index], 0.0)
        aside_squared = (apart**2).sum(axis=1, keepdims=True) - behind**2
        across = np.exp(-aside_squared / (radius + air.WAKE_SPREAD * behind) ** 2)
        depths += flows[index] * across * behind / (behind + radius)
    return depths
