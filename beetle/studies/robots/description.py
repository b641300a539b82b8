"""What `beetle robot check` says: the controller's figures, where it can hover, what is wrong."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import atan2, degrees, hypot
from pathlib import Path

import numpy as np

from beetle.studies.design.attitudes import up_in_body
from beetle.studies.design.output import text_table
from controller.planning.feasibility import beyond_travel
from controller.types.robot import Array, Robot
from hw_interface.model.robots.checks import has_arms, hover_thrusts, inspect
from hw_interface.model.robots.finding import robot_model

_RESERVE = 1.2  # of thrust over a hover's need, under which little is left for control
_DIRECTIONS = 4000


@dataclass(frozen=True)
class Hovering:
    """By the pseudo-inverse allocation. `attitudes` is the share of all at which it can hover."""

    most_thrust_n: float
    level_thrusts_n: list[float]
    hardest_thrust_n: float
    attitudes: float


@dataclass(frozen=True)
class Description:
    """A robot with `faults` is refused by every flight. One with `warnings` flies."""

    robot: Robot | None
    hovering: Hovering | None
    faults: tuple[str, ...]
    warnings: tuple[str, ...]


def describe(name: str | Path, tool: str | Path | None = None) -> Description:
    found = inspect(robot_model(name, tool))
    robot = found.robot
    if robot is None or not has_arms(robot):
        return Description(robot, None, found.faults, found.doubts)
    hovering = _hovering(robot)
    warnings = found.doubts if found.faults else (*_warnings(robot, hovering), *found.warnings)
    return Description(robot, hovering, found.faults, warnings)


def as_text(description: Description) -> str:
    robot, hovering, blocks = description.robot, description.hovering, []
    if robot and hovering:
        blocks += [_figures(robot), _rotors(robot, hovering), _hover_map(robot, hovering)]
    findings = [f"warning: {text}" for text in description.warnings]
    findings += [f"fault: {text}" for text in description.faults]
    if not description.faults:
        findings.append("No faults: it can be flown.")
    return "\n\n".join([*blocks, "\n".join(findings)])


def _thrusts(robot: Robot, up: Array) -> Array:
    return hover_thrusts(robot.allocation_matrix(), robot.mass * robot.gravity, up)


def _out_of_travel(robot: Robot, up: Array) -> Array:
    beyond = beyond_travel(robot, robot.mass * robot.gravity * up.reshape(-1, 3))
    return np.reshape(beyond.any(axis=-1), up.shape[:-1])


def _hovering(robot: Robot) -> Hovering:
    """Over a Fibonacci lattice of the directions from which gravity can come."""
    index = np.arange(_DIRECTIONS) + 0.5
    rolls = np.degrees(np.arccos(1 - 2 * index / _DIRECTIONS))
    up = up_in_body(rolls, 0.0, index * 180 * (3 - 5**0.5))
    busiest = _thrusts(robot, up).max(axis=-1)
    most = min(robot.max_thrust, max(thrust for _, thrust in robot.thrust_ceiling))
    level = _thrusts(robot, up_in_body()).tolist()
    share = np.mean(np.where(_out_of_travel(robot, up), False, busiest < most))
    return Hovering(most, level, float(busiest.max()), float(share))


def _warnings(robot: Robot, hovering: Hovering) -> Iterator[str]:
    need = (
        f"a rotor needs up to {hovering.hardest_thrust_n:.1f} N of its {hovering.most_thrust_n:g} N"
    )
    if hovering.hardest_thrust_n >= hovering.most_thrust_n:
        yield f"too little thrust to hover at every attitude: {need}"
    elif hovering.most_thrust_n < _RESERVE * hovering.hardest_thrust_n:
        yield f"little thrust is left for control at the hardest attitude: {need}"
    if abs(sum(robot.rotor_spins)) > 1:
        forward = robot.rotor_spins.count(1)
        yield (
            f"the spins do not balance, with {forward} anticlockwise and {robot.rotors - forward} "
            "clockwise: the rotors must lean to cancel their drag. Is that how it is built?"
        )
    if robot.rotors == 3:
        yield "three rotors have no redundant input: a path must avoid singular attitudes"
    if robot.servo_travel < np.pi:
        travel = degrees(robot.servo_travel)
        yield f"servos with ±{travel:.0f}° of travel cannot point their rotors in every direction"


def _figures(robot: Robot) -> str:
    def vector(values: tuple[float, ...] | Array, digits: int = 3) -> str:
        return "  ".join(f"{round(value, digits) + 0.0:.{digits}f}" for value in values)

    (low_volts, low), (high_volts, high) = robot.thrust_ceiling[0], robot.thrust_ceiling[-1]
    (_, xy, xz), (_, _, yz), _ = robot.inertia
    travel = "endless" if robot.endless_servos else f"±{degrees(robot.servo_travel):.0f}°"
    rows = {
        "mass": f"{robot.mass:.4g} kg",
        "inertia xx yy zz": f"{vector(np.diag(robot.inertia), 4)} kg·m²",
        "inertia xy xz yz": f"{vector((xy, xz, yz), 4)} kg·m²",
        "tool point": f"{vector(robot.tool_position)} m",
        "IMU": f"{vector(robot.imu_position)} m",
        "size": f"{robot.landed_height:.3f} m above its feet, radius {robot.reach:.3f} m",
        "rotors": f"up to {robot.max_thrust:g} N, lag {robot.rotor_lag:g} s, radius "
        f"{robot.propeller_radius:g} m, {robot.torque_per_thrust:g} N·m of drag torque per N",
        "battery's ceiling": f"{low:.1f} N at {low_volts:g} V to {high:.1f} N at {high_volts:g} V",
        "servos": f"{travel}, up to {robot.servo_max_rate:g} rad/s, lag {robot.servo_lag:g} s",
    }
    lines = (f"  {name:<18} {value}" for name, value in rows.items())
    return "\n".join(["The controller's model, relative to the centre of gravity:", *lines])


def _rotors(robot: Robot, hovering: Hovering) -> str:
    header = ["rotor", "azimuth (°)", "arm (m)", "height (m)", "spin", "level hover (N)"]
    spins = ["anticlockwise" if spin > 0 else "clockwise" for spin in robot.rotor_spins]
    arms = zip(robot.rotor_positions, spins, hovering.level_thrusts_n, strict=True)
    rows = [
        [str(n), f"{degrees(atan2(y, x)):.1f}", f"{hypot(x, y):.3f}", f"{z:.3f}", spin, f"{f:.2f}"]
        for n, ((x, y, z), spin, f) in enumerate(arms, 1)
    ]
    return text_table(header, rows)


def _hover_map(robot: Robot, hovering: Hovering) -> str:
    rolls, yaws = np.arange(0.0, 181, 30), np.arange(0.0, 360, 30)
    up = up_in_body(rolls[:, None], 0.0, yaws[None, :])
    busiest, short = _thrusts(robot, up).max(axis=-1), _out_of_travel(robot, up)
    marks = np.where(busiest >= hovering.most_thrust_n, "!", np.where(short, "x", ""))
    rows = [
        [f"{roll:.0f}°", *(f"{f:.1f}{mark}" for f, mark in zip(thrusts, row, strict=True))]
        for roll, thrusts, row in zip(rolls, busiest, marks, strict=True)
    ]
    legend = "! over the limit" + ", x beyond the servos' travel" * bool((marks == "x").any())
    return (
        f"It can hover at {int(100 * hovering.attitudes)} % of attitudes. At the hardest a rotor "
        f"needs {hovering.hardest_thrust_n:.1f} N of its {hovering.most_thrust_n:g} N.\n"
        f"The busiest rotor's thrust (N), rolled then turned about the body's z; {legend}:\n"
    ) + text_table(["roll", *(f"{yaw:.0f}°" for yaw in yaws)], rows)
