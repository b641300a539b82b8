"""The laws of `plugins_py.laws`, and the air's, for a whole log at once. Tests hold them to those.

A fit steps each law through the log some hundred times, so these loops are bare. Each is for one
arm, starts at rest on its first command, and gives the state at the start of each `STEP`.
"""

from collections.abc import Sequence
from math import expm1

import numpy as np

from controller.types.robot import Array, Robot
from hw_interface.sim.thrust_loss import WAKE_SPREAD, tilt_loss
from plugins_py.laws import BRAKING, STEP


def servo_angles(
    commands: Sequence[float], lag: float, max_rate: float, acceleration: float, sticking: float
) -> Array:
    """`ServoLaw`, away from the stops. Its rates are in radians a step."""
    gain, top, change = -expm1(-STEP / lag), max_rate * STEP, acceleration * STEP**2
    braking = BRAKING * change
    angle, rate, angles = commands[0], 0.0, []
    for command in commands:
        angles.append(angle)
        error = command - angle
        if error > sticking:
            wanted = gain * (error - sticking)
            wanted = top if wanted > top else wanted
        elif error < -sticking:
            wanted = gain * (error + sticking)
            wanted = -top if wanted < -top else wanted
        else:
            wanted = 0.0
        if wanted > rate:
            rate += braking if rate < -change else change
            rate = wanted if wanted < rate else rate
        else:
            rate -= braking if rate > change else change
            rate = wanted if wanted > rate else rate
        angle += rate
    return np.array(angles)


def rotor_thrusts(commands: Array, lag: float, braking: float, idle: float) -> Array:
    """`RotorLaw` with its lag in the speed √(f + idle), before any gain."""
    goals = np.sqrt(np.maximum(commands, 0.0) + idle).tolist()
    rising, falling = -expm1(-STEP / lag), -expm1(-STEP / (lag * braking))
    speed, speeds = goals[0], []
    for goal in goals:
        speeds.append(speed)
        speed += (goal - speed) * (rising if goal > speed else falling)
    return np.array(speeds) ** 2 - idle


def trailing(angles: Array, play: float) -> Array:
    """How far a rotor trails its joint, as a share of the `play`: from -1/2 to 1/2."""
    share, shares = 0.0, []
    for moved in (np.diff(angles, prepend=angles[0]) / play).tolist():
        share += moved
        share = 0.5 if share > 0.5 else -0.5 if share < -0.5 else share
        shares.append(share)
    return np.array(shares)


def tilt_losses(robot: Robot, tilts: Array) -> Array:
    return np.array(list(map(tilt_loss, tilts, robot.rotor_spins)))


def wake_depths(robot: Robot, axes: Array, flows: Array) -> Array:
    """`axes` is (3, rotors, n)."""
    places, radius = np.array(robot.rotor_positions), robot.propeller_radius
    depths = np.zeros_like(flows)
    for index, place in enumerate(places):
        apart = place - places
        behind = np.maximum(apart @ axes[:, index], 0.0)
        aside_squared = (apart**2).sum(axis=1, keepdims=True) - behind**2
        across = np.exp(-aside_squared / (radius + WAKE_SPREAD * behind) ** 2)
        depths += flows[index] * across * behind / (behind + radius)
    return depths
