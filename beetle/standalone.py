"""The controller for a program with a loop of its own: another simulator, or a ROS node."""

from math import isfinite
from pathlib import Path

from beetle.errors import InputError
from beetle.inputs import tuning_file
from beetle.inputs.terms.loading import load_terms
from beetle.inputs.vectors import copied_odometry, floats
from controller import core
from controller.types.reference import Reference
from controller.types.robot import Robot, Volume
from controller.types.signals import (
    Command,
    ForceTorqueSample,
    ImuSample,
    MocapSample,
    Sensors,
    Status,
)
from controller.types.tuning import Tuning
from hw_interface.model.robots.checks import GRAVITY, inspect
from hw_interface.model.robots.finding import SHIPPED_ROBOT, robot_model
from hw_interface.model.sdf import SdfError


def load_robot(
    name: str | Path = SHIPPED_ROBOT, tool: str | Path | None = None, *, gravity: float = GRAVITY
) -> Robot:
    """A shipped name or a model's folder; with no `tool` it keeps its own. Raises InputError."""
    if not (isfinite(gravity) and gravity > 0):
        raise InputError(f"gravity must be more than 0, not {gravity}")
    try:
        return inspect(robot_model(name, tool), float(gravity)).sound()
    except SdfError as error:
        raise InputError(str(error)) from None


def load_tuning(name: str | Path = "default") -> Tuning:
    """A shipped name or a file. Raises InputError."""
    return tuning_file.load(name)


class Controller:
    """Flies one flight, from the ground to the ground. Call `step` every 10 ms.

    It reads no clock and draws no random number: the same inputs give the same commands.
    """

    def __init__(self, robot: Robot, tuning: Tuning, volume: Volume = Volume()) -> None:
        box = Volume(floats(volume.low, 3, "volume.low"), floats(volume.high, 3, "volume.high"))
        terms = load_terms(tuning.nmpc.terms, robot)
        self._core, self._rotors = core.Controller(robot, tuning, box, terms=terms), robot.rotors

    @property
    def status(self) -> Status:
        """Of the last step."""
        return self._core.status

    def step(self, sensors: Sensors, reference: Reference) -> Command:
        """`sensors` and its samples may be any objects with the attributes of ours, and vectors
        any sequences. They are copied. One of the wrong length raises InputError, and no step is
        taken.
        """
        return self._core.step(_copied(sensors, self._rotors), reference)


def _copied(sensors: Sensors, rotors: int) -> Sensors:
    imu = tuple(
        ImuSample(float(s.time), floats(s.acc, 3, "acc"), floats(s.gyro, 3, "gyro"))
        for s in sensors.imu
    )
    mocap = tuple(
        MocapSample(
            float(s.time),
            floats(s.position, 3, "position"),
            floats(s.orientation, 4, "orientation"),
        )
        for s in sensors.mocap
    )
    servo = None if sensors.servo is None else floats(sensors.servo, rotors, "servo")
    rpm = None if sensors.rpm is None else floats(sensors.rpm, rotors, "rpm")
    volts = None if sensors.volts is None else float(sensors.volts)
    odometry = tuple(map(copied_odometry, getattr(sensors, "odometry", ())))  # older ones have none
    if cell := getattr(sensors, "force_torque", None):
        cell = ForceTorqueSample(floats(cell.force, 3, "force"), floats(cell.torque, 3, "torque"))
    return Sensors(float(sensors.time), imu, mocap, servo, rpm, volts, odometry, force_torque=cell)
