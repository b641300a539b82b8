"""What becomes of a command between the controller and the actuators."""

from collections import deque
from collections.abc import Sequence
from math import ceil
from typing import cast

import numpy as np

from controller.types.robot import Robot
from controller.types.signals import TICK, Command, Quad
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.faults import MAX_DELAY, Fault

_OFF: Quad = (0.0, 0.0, 0.0, 0.0)
_ON: Quad = (1.0, 1.0, 1.0, 1.0)


def thrust_ceiling(robot: Robot, volts: float) -> float:
    """From the bench table; below it, thrust falls with the square of the voltage."""
    table_volts, thrusts = zip(*robot.thrust_ceiling, strict=True)
    below = min(1.0, volts / table_volts[0]) ** 2
    return min(robot.max_thrust, float(np.interp(volts, table_volts, thrusts) * below))


class CommandPath:
    def __init__(self, scene: Scene, plant: Plant, rng: np.random.Generator) -> None:
        self._robot, self._zeros, self._plant = scene.robot, scene.actuators.zeros, plant
        self._rng = rng
        length = ceil((plant.command_delay + MAX_DELAY) / TICK) + 2
        self._history = deque([Command()] * length, maxlen=length)  # newest first
        self._stuck: dict[int, float] = {}
        self._lost = False
        self.volts = plant.battery_volts
        self._ceiling = thrust_ceiling(self._robot, self.volts)
        self.idle = _OFF  # each rotor's share of its idle speed, squared

    def deliver(
        self, command: Command, armed: bool, faults: Sequence[Fault], angles: Quad
    ) -> Command:
        """What the actuators get in this tick. `angles` are the servos' true ones."""
        if not armed:
            command = Command(_OFF, command.servo)
        extra, volts = 0.0, self._plant.battery_volts
        strength, stuck, self._lost = _ON if armed else _OFF, {}, False
        for fault in faults:
            arm = (fault.arm or 1) - 1
            if fault.kind == "command_loss" and self._rng.random() < (fault.share or 0.0):
                command, self._lost = self._history[0], True  # the board holds its last one
            elif fault.kind == "command_delay":
                extra = max(extra, fault.delay or 0.0)
            elif fault.kind == "battery_sag":
                volts = min(volts, fault.volts or 0.0)
            elif fault.kind == "servo_stuck":
                stuck[arm] = self._stuck.get(arm, angles[arm] - self._zeros[arm])
            elif fault.kind == "rotor_weak":
                strength = _replaced(strength, arm, strength[arm] * (fault.scale or 0.0))
        if volts != self.volts:
            self.volts, self._ceiling = volts, thrust_ceiling(self._robot, volts)
        self.idle, self._stuck = strength, stuck

        self._history.appendleft(command)
        late = self._delayed(self._plant.command_delay + extra)
        thrust, servo = late.thrust, late.servo
        if strength is not _ON or max(thrust) > self._ceiling:
            limited = (k * min(f, self._ceiling) for k, f in zip(strength, thrust, strict=True))
            thrust = cast(Quad, tuple(limited))
        for arm, angle in stuck.items():
            servo = _replaced(servo, arm, angle)
        return Command(thrust, servo)

    def amend(self, command: Command, armed: bool) -> None:
        """Replace the last command given to `deliver`, which a tick's delay has not let through."""
        if not self._lost:
            self._history[0] = command if armed else Command(_OFF, command.servo)

    def _delayed(self, delay: float) -> Command:
        """A delay that ends inside a tick gives the mean of the two commands over that tick."""
        whole, part = divmod(delay / TICK + 1e-9, 1.0)
        newer = self._history[int(whole)]
        if part < 1e-6:
            return newer
        older = self._history[int(whole) + 1]
        return Command(
            _blend(newer.thrust, older.thrust, part), _blend(newer.servo, older.servo, part)
        )


def _blend(a: Quad, b: Quad, part: float) -> Quad:
    return cast(Quad, tuple(x + part * (y - x) for x, y in zip(a, b, strict=True)))


def _replaced(values: Quad, index: int, value: float) -> Quad:
    return cast(Quad, (*values[:index], value, *values[index + 1 :]))
