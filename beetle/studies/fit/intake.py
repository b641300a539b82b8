"""Reads the logs of a fit, and says of each what is wrong with it."""

from collections.abc import Sequence
from contextlib import suppress
from math import dist, isfinite
from pathlib import Path

import numpy as np

from beetle import log
from beetle.errors import InputError
from beetle.log.folder import LOG
from beetle.studies.fit.bench import read_bench
from beetle.studies.fit.flight import airborne, read_flight
from beetle.studies.fit.record import MAX_SECONDS, Record, Streams
from beetle.studies.fit.signals import PERIOD, shrunk
from beetle.studies.fit.stages.body import Airframe
from controller.types.signals import TICK
from hw_interface.model.plant import Plant
from hw_interface.model.robots.checks import inspect
from hw_interface.model.robots.finding import SHIPPED_ROBOT, TOOLS, robot_model
from hw_interface.model.scene import ROBOT, Scene, load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.robot import rigid_with, tilt_axis

LEAST_SECONDS = 15  # in the air, in all
_BENCH = (".csv", ".tsv", ".txt")
_MOST_MASS_ERROR = 0.3
_SAME_PLACE, _SAME_MASS = 0.002, 1e-4  # m, kg


def files_of(paths: Sequence[Path]) -> set[Path]:
    return {(path / LOG if path.is_dir() else path).resolve() for path in paths}


def read(
    paths: Sequence[Path], robot: str | None, mass: float | None
) -> tuple[Record, Airframe, list[str]]:
    """The warnings are of logs that can be fitted all the same."""
    if len(files_of(paths)) < len(paths):
        raise InputError("a log is given twice, which would only make the intervals too narrow")
    scene = load_scene(plant=Plant(rotor_inertia_scale=1.0), robot=robot)
    flights = {path: log.read(path) for path in paths if path.suffix.lower() not in _BENCH}
    # The log's own figures, as they have the tool that was carried.
    figures = next((flight.header.robot for flight in flights.values()), scene.robot)
    for flight in flights.values():
        require_robot(flight, robot)
        if abs(flight.header.robot.mass - figures.mass) > _SAME_MASS:
            problem = "flown with another tool than the first; fit them apart"
            raise InputError(f"{flight.path}: {problem}")
    if mass is not None:
        if not flights:
            raise InputError("--mass is for flight logs; a servo bench log has no use for it")
        if not (isfinite(mass) and abs(mass / figures.mass - 1) <= _MOST_MASS_ERROR):
            raise InputError(f"--mass {mass:g} is far from the model's {figures.mass:.3f} kg")

    logs, warnings = list[Streams](), list[str]()
    seconds = in_air = 0.0
    for path in paths:
        if path in flights:
            logs.append(read_flight(flights[path]))
            in_air += _seconds_in_air(flights[path], logs[-1], warnings)
        else:
            logs.append(read_bench(path, figures, warnings))
        if (seconds := seconds + np.ptp(logs[-1].servo.times)) > MAX_SECONDS:
            raise InputError(f"{path}: the logs are longer than {MAX_SECONDS} s together")
    if flights and in_air < LEAST_SECONDS:
        cut = " and cut off" if any(flight.result is None for flight in flights.values()) else ""
        raise InputError(
            f"{', '.join(map(str, flights))}: too short{cut}: {in_air:.1f} s of free flight "
            f"without gaps, and a fit needs {LEAST_SECONDS} s. Fly `identify`"
        )
    airframe = Airframe(figures, scene.actuators.spinning_inertia, _module_inertia(scene))
    return Record(logs), airframe, warnings


def require_robot(flight: log.Log, robot: str | None) -> None:
    flown, model, name = flight.header.robot, load_scene(robot=robot).robot, robot or SHIPPED_ROBOT
    advice = f"give --robot {flight.header.robot_name or 'NAME|FOLDER'}"
    if flown.rotors != model.rotors:
        problem = f"it has {flown.rotors} rotors, and {name} has {model.rotors}"
        raise InputError(f"{flight.path}: a log of another robot: {problem}; {advice}")
    # From the IMU, as a tool moves the centre of gravity.
    places = [np.subtract(robot.rotor_positions, robot.imu_position) for robot in (flown, model)]
    if (
        abs(np.subtract(*places)).max() > _SAME_PLACE
        or flown.rotor_spins != model.rotor_spins
        or abs(flown.mass / model.mass - 1) > _MOST_MASS_ERROR
    ):
        problem = f"its rotors or its mass are not those of {name}"
        raise InputError(f"{flight.path}: a log of another robot: {problem}; {advice}")


def tool_of(flight: log.Log, robot: str | None) -> str | None:
    """That with the log's figures: the robot's own, the one that it names, or a shipped one."""
    flown, named = flight.header.robot, flight.header.scenario_values.get("tool")
    for tool in (None, *([str(named)] if named else []), *TOOLS):
        with suppress(SdfError):
            model = inspect(robot_model(robot or SHIPPED_ROBOT, tool)).sound()
            apart = dist(model.tool_position, flown.tool_position)
            if abs(model.mass - flown.mass) <= _SAME_MASS and apart <= _SAME_PLACE:
                return tool
    raise InputError(f"{flight.path}: its tool is not at hand, so it cannot be flown again")


def require_motion_capture(flight: log.Log, streams: Streams) -> None:
    if not len(streams.mocap) and any(tick.sensors.odometry for tick in flight.ticks()):
        raise InputError(
            f"{flight.path}: has odometry and no motion capture. A fit needs motion capture, as "
            "odometry drifts, and is itself made from the IMU that the fit calibrates"
        )


def _seconds_in_air(flight: log.Log, streams: Streams, warnings: list[str]) -> float:
    path, cut = flight.path, flight.result is None
    note = "cut off, and " if cut else ""
    if min(len(streams.servo), len(streams.thrust)) < 100:
        raise InputError(f"{path}: {note}too short: it has {len(streams.servo)} ticks")
    require_motion_capture(flight, streams)
    record = Record([streams])
    for name, stream in (("IMU", record.all.imu), ("motion capture", record.all.mocap)):
        if stream.covers(record.time).sum() * PERIOD < 0.5:
            raise InputError(f"{path}: has no {name} samples at 20 Hz or more, which a fit needs")
    flying = airborne(record, flight.header.robot)
    if not flying.any():
        raise InputError(f"{path}: {note}never airborne, or only in contact or between gaps")
    if cut:
        seconds = np.ptp(streams.servo.times)
        warnings.append(f"{path} was cut off after {seconds:.1f} s; what it holds was fitted")
    elif flight.result and flight.result.end != "completed":
        warnings.append(f"{path} ended as {flight.result.end}: a fault in it may bend the fit")
    if seconds := TICK * np.count_nonzero(streams.touch.values):
        warnings.append(f"{path} has {seconds:.1f} s of contact, which were left out")
    for name, stream in (("servo angles", streams.angles), ("rotor speeds", streams.rpm)):
        if stream.changes().sum() <= 1:
            warnings.append(f"{path} has no {name}, or they never change")
    return PERIOD * float(shrunk(flying, 0.2).sum())  # a shorter stretch is of no use


def _module_inertia(scene: Scene) -> float:
    """About its tilt axis; the mean of all."""
    model, total = scene.world.models[ROBOT], 0.0
    for name in scene.actuators.servos:
        joint = model.joints[name]
        pivot, axis = map(np.array, tilt_axis(model, joint))
        for link in (model.links[part] for part in rigid_with(model, joint.child)):
            turn = matrix(link.pose.orientation)
            aside = np.cross(link.pose.position + turn @ link.centre - pivot, axis)
            total += axis @ turn @ link.inertia @ turn.T @ axis + link.mass * aside @ aside
    return total / len(scene.actuators.servos)
