"""Rotors and servos of the hidden plants. No plant key and no stage of the fit has these forms."""

from collections.abc import Sequence
from math import copysign, sqrt, tanh

import numpy as np

from hw_interface.model.scene import Scene
from plugins_py.laws import STEP


class Motors:
    """An ESC that filters its command, on a motor that is quicker the faster it turns.

    With s the speed over a hover's, and g its filtered goal:
    lag·ds/dt = (1 - q)(g - s) + q(g² - s²)/2, softly limited, and the more so while it brakes.
    The thrust is not the square of the speed, but another power.
    """

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        robot, count = scene.robot, scene.robot.rotors
        self._idle, self._top = max(0.0, -robot.thrust_offset), robot.max_thrust
        self._hover = robot.mass * robot.gravity / count
        self._gains = scene.actuators.gains
        self._lags = (rng.uniform(0.03, 0.09) * rng.uniform(0.93, 1.07, count)).tolist()
        self._filter, self._quadratic = rng.uniform(0.004, 0.014), rng.uniform(0.3, 0.9)
        self._rising, self._falling = rng.uniform(6, 14), rng.uniform(2.5, 7)  # 1/s
        self._power = rng.uniform(0.92, 1.08)  # of the nominal thrust
        self.speeds = [self._speed(0.0)] * count
        self._goals, self.lagged = list(self.speeds), [0.0] * count
        self._planned: list[list[float]] = []

    def _speed(self, thrust: float) -> float:
        return sqrt((min(max(thrust, 0.0), self._top) + self._idle) / (self._hover + self._idle))

    def plan(self, commands: Sequence[float], count: int) -> list[list[float]]:
        """The thrusts of the next `count` steps, which the air needs before the engine does."""
        self._planned, q = [[] for _ in range(count)], self._quadratic
        for arm, command in enumerate(commands):
            asked, goal, speed = self._speed(command), self._goals[arm], self.speeds[arm]
            for row in self._planned:
                goal += (asked - goal) * STEP / (self._filter + STEP)
                rate = (goal - speed) * (1 - q + q * (goal + speed) / 2) / self._lags[arm]
                limit = self._rising if rate > 0 else self._falling
                speed += STEP * limit * tanh(rate / limit)
                nominal = max(speed**2 * (self._hover + self._idle) - self._idle, 0.0)
                row.append(self._gains[arm] * self._hover * (nominal / self._hover) ** self._power)
            self._goals[arm], self.speeds[arm], self.lagged[arm] = goal, speed, nominal
        return self._planned

    def steps(self, commands: Sequence[float], dt: float, count: int) -> list[list[float]]:
        return self._planned


class GearedServos:
    """A DC motor under proportional control: of second order, and limited by its voltage.

    Its load is a cable's spring and a thrust that passes beside the axis. Its friction grows with
    the thrust, and is greater at rest. Each is stated as the error of angle that balances it.
    """

    def __init__(self, scene: Scene, motors: Motors, rng: np.random.Generator) -> None:
        count, actuators = scene.robot.rotors, scene.actuators
        self._motors, self._zeros, self._travel = motors, actuators.zeros, actuators.travel
        self._top = scene.robot.servo_max_rate * rng.uniform(0.8, 1.05)
        self._lag, self._inertia = rng.uniform(0.02, 0.035), rng.uniform(0.008, 0.02)  # s
        self._friction = rng.uniform(0.005, 0.025, count).tolist()
        self._breakaway = rng.uniform(1.1, 1.5)
        self._spring = rng.uniform(0, 0.005, count).tolist()
        self._lever = rng.uniform(-0.004, 0.004, count).tolist()
        self._rates = [0.0] * count

    def rates(self, commands: Sequence[float], angles: Sequence[float], dt: float) -> list[float]:
        full = self._top * self._lag  # the error that gives the whole voltage
        for arm, (command, angle) in enumerate(zip(commands, angles, strict=True)):
            goal = min(max(command + self._zeros[arm], -self._travel), self._travel)
            thrust, rate = self._motors.speeds[arm] ** 2, self._rates[arm]
            drive = min(max(goal - angle, -full), full)
            drive += self._lever[arm] * thrust - self._spring[arm] * angle
            friction = self._friction[arm] * (0.6 + 0.4 * thrust)
            if rate or abs(drive) > self._breakaway * friction:
                drive -= copysign(friction, rate or drive)
                after = rate + (drive / self._lag - rate) * dt / self._inertia
                self._rates[arm] = 0.0 if after * rate < 0 else after
        return list(self._rates)
