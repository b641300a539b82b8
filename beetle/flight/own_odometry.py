"""A user's odometry, between a simulated link and the controller. See docs/sensors.md."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Protocol

from beetle.errors import InputError
from beetle.flight.mission import Mission
from beetle.flight.preparation import Setup
from beetle.inputs.scenario.script import blame, blamed
from beetle.inputs.vectors import copied_odometry
from beetle.text import printable
from controller.types.robot import Robot
from controller.types.signals import OdometrySample, Sensors
from hw_interface.readings import Readings


class Odometry(Protocol):
    def step(self, sensors: Sensors, readings: Readings) -> Iterable[OdometrySample] | None:
        """The samples that arrive in this tick."""


OdometryFactory = Callable[[Robot], Odometry]


class OwnOdometry:
    """Its samples become the tick's `Sensors.odometry`, so the log holds them and replays."""

    def __init__(self, make: OdometryFactory, setup: Setup) -> None:
        if setup.plant is None:
            raise InputError(
                "odometry= is for simulated flights; on the real robot, send your samples to the "
                "site file's odometry_port"
            )
        self._odometry: Odometry | None = blamed(make, setup.scene.robot)
        name = getattr(make, "__qualname__", type(self._odometry).__qualname__)
        if not callable(getattr(self._odometry, "step", None)):
            raise InputError(f"odometry={name} must give an object with step(sensors, readings)")
        self._keeps_mocap = setup.plant.mocap_beside_odometry
        setup.mission.notes.append(f"odometry: your own, {printable(name)}")

    def apply(self, sensors: Sensors, readings: Readings, mission: Mission) -> Sensors:
        """After an exception it is not called again, and the robot lands without it."""
        if not self._keeps_mocap:
            sensors = replace(sensors, mocap=())
        samples: tuple[OdometrySample, ...] = ()
        try:
            if self._odometry is not None:
                samples = tuple(map(copied_odometry, self._odometry.step(sensors, readings) or ()))
        except Exception as error:
            self._odometry = None
            mission.finish("script_error", f"in the odometry: {blame(error)}")
        return replace(sensors, odometry=samples)
