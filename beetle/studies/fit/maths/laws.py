"""The laws of `plugins_py.laws`, and the air's, for a whole log at once. Tests hold them to those.

A fit steps each law through the log some hundred times, so CasADi runs that loop. Signals are
(rotors, n), on a grid of `STEP`, and give the state at the start of each step.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import ceil, expm1, pi

import casadi as ca
import numpy as np

from controller.types.robot import Array, Robot
from hw_interface.sim.effects.air import thrust as air
from plugins_py.laws import BRAKING, STEP

# From a place and its rate, a command and the law's figures, to the next place and rate.
Law = Callable[..., tuple[ca.SX, ca.SX]]
_CHUNK = 100  # steps that are written out as one expression


@lru_cache(8)
def _loop(law: Law, figure_count: int, chunks: int) -> ca.Function:
    state, commands = ca.SX.sym("state", 2 + figure_count), ca.SX.sym("commands", _CHUNK)
    (place, rate, *figures), places = ca.vertsplit(state), []
    for command in ca.vertsplit(commands):
        places.append(place)
        place, rate = law(place, rate, command, *figures)
    results = [ca.vertcat(place, rate, *figures), ca.vertcat(*places)]
    return ca.Function("chunk", [state, commands], results).mapaccum(chunks)


def _follow(law: Law, commands: Array, figures: Sequence[Sequence[float]]) -> Array:
    """Each rotor has its own figures, and starts at rest on its first command."""
    count = commands.shape[1]
    chunks = ceil(count / _CHUNK)
    padded = np.zeros((len(commands), chunks * _CHUNK))
    padded[:, :count] = commands
    places = np.empty_like(padded)
    buffer, run = _loop(law, len(figures[0]), chunks).buffer()  # which copies no array
    for asked, found, own in zip(padded, places, figures, strict=True):
        start = np.array([asked[0], 0.0, *own])
        buffer.set_arg(0, start.data)
        buffer.set_arg(1, asked.data)
        buffer.set_res(1, found.data)
        run()
    return places[:, :count]


def _clipped(value: ca.SX, low: ca.SX, high: ca.SX) -> ca.SX:
    return ca.fmin(ca.fmax(value, low), high)


def _servo(angle: ca.SX, rate: ca.SX, command: ca.SX, *figures: ca.SX) -> tuple[ca.SX, ca.SX]:
    gain, top, change, sticking = figures
    error = command - angle
    wanted = _clipped(gain * (error - _clipped(error, -sticking, sticking)), -top, top)
    low = rate - change * (1 + (BRAKING - 1) * (rate > change))
    high = rate + change * (1 + (BRAKING - 1) * (rate < -change))
    rate = _clipped(wanted, low, high)
    return angle + rate * STEP, rate


def servo_angles(
    commands: Array, lag: float, max_rate: float, acceleration: float, sticking: Array
) -> Array:
    """`ServoLaw`, away from the stops."""
    shared = -expm1(-STEP / lag) / STEP, max_rate, acceleration * STEP
    return _follow(_servo, commands, [(*shared, own) for own in sticking])


def _rotor(speed: ca.SX, rate: ca.SX, goal: ca.SX, up: ca.SX, down: ca.SX) -> tuple[ca.SX, ca.SX]:
    return speed + up * ca.fmax(goal - speed, 0) + down * ca.fmin(goal - speed, 0), rate


def rotor_thrusts(commands: Array, lag: float, braking: float, idle: float) -> Array:
    """`RotorLaw` with its lag in the speed √(f + idle), before any gain."""
    goals = np.sqrt(np.maximum(commands, 0.0) + idle)
    shares = -expm1(-STEP / lag), -expm1(-STEP / (lag * braking))
    return _follow(_rotor, goals, [shares] * len(goals)) ** 2 - idle


def _slack(tilt: ca.SX, rate: ca.SX, joint: ca.SX, half: ca.SX) -> tuple[ca.SX, ca.SX]:
    return _clipped(tilt, joint - half, joint + half), rate


def trailing(angles: Array, play: float) -> Array:
    """How far each rotor trails its joint, as a share of the `play`: from -1/2 to 1/2."""
    before = _follow(_slack, angles, [(play / 2,)] * len(angles))
    return np.clip((angles - before) / play, -0.5, 0.5)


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
