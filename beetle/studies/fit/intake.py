"""Reads the logs of a fit, and says of each what is wrong with it."""

from collections.abc import Sequence
from math import isfinite
from pathlib import Path

import numpy as np

from beetle import log
from beetle.errors import InputError
from beetle.studies.fit.bench import read_bench
from beetle.studies.fit.flight import airborne, read_flight
from beetle.studies.fit.record import MAX_SECONDS, Record, Streams
from beetle.studies.fit.signals import PERIOD, shrunk
from beetle.studies.fit.stages.body import Airframe
from controller.types.robot import Robot
from hw_interface.model.plant import Plant
from hw_interface.model.robots.finding import SHIPPED_ROBOT
from hw_interface.model.scene import ROBOT, Scene, load_scene
from hw_interface.model.sdf.parse import matrix
from hw_interface.model.sdf.robot import rigid_with, tilt_axis

LEAST_SECONDS = 15  # in the air, in all
_BENCH = (".csv", ".tsv", ".txt")
_MOST_MASS_ERROR = 0.3
_SAME_PLACE = 0.002  # m


def read(
    paths: Sequence[Path], robot: str | None, mass: float | None
) -> tuple[Record, Airframe, list[str]]:
    """The warnings are of logs that can be fitted all the same."""
    if len({(p / "flight.mcap" if p.is_dir() else p).resolve() for p in paths}) < len(paths):
        raise InputError("a log is given twice, which would only make the intervals too narrow")
    scene = load_scene(plant=Plant(rotor_inertia_scale=1.0), robot=robot)
    flights = {path: log.read(path) for path in paths if path.suffix.lower() not in _BENCH}
    # The log's own figures, as they have the tool that was carried.
    figures = next((flight.header.robot for flight in flights.values()), scene.robot)
    for flight in flights.values():
        _require_robot(flight, scene.robot, robot or SHIPPED_ROBOT, figures)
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
            f"{', '.join(map(str, flights))}: too short{cut}: {in_air:.1f} s in the air without "
            f"gaps, and a fit needs {LEAST_SECONDS} s. Fly `identify`"
        )
    airframe = Airframe(figures, scene.actuators.spinning_inertia, _module_inertia(scene))
    return Record(logs), airframe, warnings


def _require_robot(flight: log.Log, model: Robot, name: str, first: Robot) -> None:
    flown = flight.header.robot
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
    if abs(flown.mass - first.mass) > 1e-4:
        raise InputError(f"{flight.path}: flown with another tool than the first; fit them apart")


def _seconds_in_air(flight: log.Log, streams: Streams, warnings: list[str]) -> float:
    path, cut = flight.path, flight.result is None
    note = "cut off, and " if cut else ""
    if min(len(streams.servo), len(streams.thrust)) < 100:
        raise InputError(f"{path}: {note}too short: it has {len(streams.servo)} ticks")
    record = Record([streams])
    for name, stream in (("IMU", record.all.imu), ("motion capture", record.all.mocap)):
        if stream.covers(record.time).sum() * PERIOD < 0.5:
            raise InputError(f"{path}: has no {name} samples at 20 Hz or more, which a fit needs")
    flying = airborne(record, flight.header.robot)
    if not flying.any():
        raise InputError(f"{path}: {note}never airborne, or only between gaps in its sensors")
    if cut:
        seconds = np.ptp(streams.servo.times)
        warnings.append(f"{path} was cut off after {seconds:.1f} s; what it holds was fitted")
    elif flight.result and flight.result.end != "completed":
        warnings.append(f"{path} ended as {flight.result.end}: a fault in it may bend the fit")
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
