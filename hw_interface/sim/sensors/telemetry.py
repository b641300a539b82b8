"""The servos' angles and the rotors' speeds, as the board passes them on.

A reading has no stamp, and is repeated until the next arrives: its age cannot be told.
"""

from collections.abc import Iterable, Sequence
from math import sqrt, tau
from operator import sub

from controller.types.robot import Robot
from hw_interface.model.plant import Plant
from hw_interface.sim.delay import Polled, Values


def rotor_rpm(robot: Robot, thrusts: Sequence[float], idle: Sequence[float]) -> list[float]:
    """The thrust law inverted. It gives no thrust at the speed at which an armed rotor idles."""
    per_rpm2, offset = robot.thrust_per_krpm2 / 1e6, robot.thrust_offset
    speeds = []
    for index, thrust in enumerate(thrusts):
        raw = thrust - offset * idle[index]
        speeds.append(sqrt(raw / per_rpm2) if raw > 0.0 else 0.0)
    return speeds


class Encoders:
    def __init__(self, plant: Plant, zeros: Values, angles: Values) -> None:
        self._zeros, self._count = zeros, tau / plant.servo_counts if plant.servo_counts else 0.0
        self._polled = Polled(angles, plant.servo_reading_rate, plant.servo_reading_delay)
        self._reading: Values = ()

    def read(self, time: float, angles: Values) -> Values:
        if late := self._polled.poll(time, angles):
            self._reading = _in_steps(map(sub, late, self._zeros), self._count)
        return self._reading


class Tachometers:
    def __init__(self, plant: Plant, count: int) -> None:
        self._step = plant.rpm_step
        self._polled = Polled((0.0,) * count, plant.rpm_reading_rate, plant.rpm_reading_delay)
        self._reading: Values = ()

    def read(self, time: float, rpm: Sequence[float], errors: Sequence[float]) -> Values:
        if late := self._polled.poll(time, rpm):
            read = [speed * (1 + errors[index]) for index, speed in enumerate(late)]
            self._reading = _in_steps(read, self._step)
        return self._reading


def _in_steps(values: Iterable[float], step: float) -> Values:
    return tuple([round(value / step) * step for value in values] if step else values)
