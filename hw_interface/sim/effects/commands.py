"""Delays, limits and faults between the controller's command and the actuators."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from math import ceil, copysign, cos, hypot, inf, sin, sqrt
from operator import attrgetter

import numpy as np

from controller.types.signals import TICK, Command, Quad
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.delay import blend
from hw_interface.sim.effects.battery import Battery
from hw_interface.sim.engine import EngineState
from hw_interface.sim.faults import MAX_DELAY, Fault

_THRUST, _SERVO = attrgetter("thrust"), attrgetter("servo")

# Our assumptions: the friction of the servo's gears without torque is unpublished. Both are levers
# on one rotor's share of the robot's weight, so that they scale with the robot. Stiffer gears
# would not move at all, which is `servo_stuck`.
DRY_FRICTION = 0.001  # m: 7.4 mN·m on Beetle-Art-Omni, whose module's weight makes up to 20
VISCOUS_FRICTION = 0.001  # m for each rad/s


def limp_rate(scene: Scene, arm: int, state: EngineState) -> float:
    """How fast a joint without torque turns under its load, in rad/s. Its inertia is left out.

    load = (H·ω - M·f)·t, in the body frame. t is the direction that the rotor's axis moves as the
    angle grows, M the module's moment, f the specific force, H the rotor's angular momentum and
    ω the body's rate. rate = (load - dry friction) / viscous friction.
    """
    robot = replace(scene.robot, spinning_inertia=scene.actuators.spinning_inertia)
    (x, y, _), angle = robot.rotor_positions[arm], state.servo[arm]
    direction = (cos(angle) * y / hypot(x, y), -cos(angle) * x / hypot(x, y), -sin(angle))
    momentum = robot.spin_momenta[arm] * sqrt(max(state.rotor[arm], 0.0))
    parts = zip(*state.imu[-1], direction, strict=True)
    load = sum((momentum * rate - robot.module_moment * force) * t for force, rate, t in parts)
    lever = load / (robot.mass * robot.gravity / robot.rotors)
    return copysign(max(abs(lever) - DRY_FRICTION, 0.0), lever) / VISCOUS_FRICTION


class CommandPath:
    def __init__(self, scene: Scene, plant: Plant, rng: np.random.Generator) -> None:
        self._scene, self._zeros, self._plant = scene, scene.actuators.zeros, plant
        self._rng = rng
        count = len(self._zeros)
        self._off, self._on = (0.0,) * count, (1.0,) * count
        length = ceil((plant.command_delay + plant.servo_dead_time + MAX_DELAY) / TICK) + 2
        self._history = deque([Command(self._off, self._off)] * length, length)  # newest first
        self._held: dict[int, float] = {}  # the angles of the servos that ignore commands
        self._lost = False
        self.battery = Battery(scene.robot, plant)
        self.idle = self._off  # each rotor's share of its idle speed, squared

    def reseed(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def deliver(
        self,
        command: Command,
        armed: bool,
        faults: Sequence[Fault],
        state: EngineState,
        scaling_volts: float | None = None,
        limp_servos: Collection[int] = (),
    ) -> Command:
        """What the actuators get in the tick that starts at `state`.

        A board that scales by `scaling_volts` gives (V / scaling_volts)^1.5 of a thrust.
        `limp_servos` are without torque, besides those that `faults` name.
        """
        if not armed:
            command = Command(self._off, command.servo, command.grip)
        extra, volts = 0.0, inf
        strength, self._lost = self._on if armed else self._off, False
        for fault in faults:
            if fault.kind == "command_loss" and self._rng.random() < (fault.share or 0.0):
                command, self._lost = self._history[0], True  # the board holds its last one
            elif fault.kind == "command_delay":
                extra = max(extra, fault.delay or 0.0)
            elif fault.kind == "battery_sag":
                volts = min(volts, fault.volts or 0.0)
            elif fault.kind == "rotor_weak":
                arm = (fault.arm or 1) - 1
                strength = _replaced(strength, arm, strength[arm] * (fault.scale or 0.0))
        self.battery.update(state.rotor, volts)
        self.idle = strength

        self._history.appendleft(command)
        delay, ceiling = self._plant.command_delay + extra, self.battery.ceiling
        thrust = self._delayed(_THRUST, delay)
        servo = self._delayed(_SERVO, delay + self._plant.servo_dead_time)
        if scaling_volts:
            share = (self.battery.volts / scaling_volts) ** 1.5
            # One thrust over the ceiling makes the board scale them all down.
            share = min(share, ceiling / max(*thrust, 1e-9))
            thrust = tuple(share * f for f in thrust)
        if strength is not self._on or max(thrust) > ceiling:
            limited = (k * min(f, ceiling) for k, f in zip(strength, thrust, strict=True))
            thrust = tuple(limited)
        if faults or limp_servos or self._held:
            servo = self._override_servos(servo, faults, limp_servos, state)
        return Command(thrust, servo, self._history[int(delay / TICK + 1e-9)].grip)

    def amend(self, command: Command, armed: bool) -> None:
        """Replace the last command given to `deliver`, which a tick's delay has not let through."""
        if not self._lost:
            self._history[0] = command if armed else Command(self._off, command.servo, command.grip)

    def _override_servos(
        self, servo: Quad, faults: Sequence[Fault], limp: Collection[int], state: EngineState
    ) -> Quad:
        """A stuck servo is sent to where it is, and a limp one to where its load turns it.

        The servo's lag then takes the place of a limp joint's inertia.
        """
        stuck = {(fault.arm or 1) - 1 for fault in faults if fault.kind == "servo_stuck"}
        limp = {*limp, *((fault.arm or 1) - 1 for fault in faults if fault.kind == "servo_limp")}
        before, self._held, travel = self._held, {}, self._scene.actuators.travel
        for arm in stuck | limp:
            angle = before.get(arm, state.servo[arm] - self._zeros[arm])
            if arm not in stuck:
                angle = min(max(angle + TICK * limp_rate(self._scene, arm, state), -travel), travel)
            self._held[arm], servo = angle, _replaced(servo, arm, angle)
        return servo

    def _delayed(self, part_of: Callable[[Command], Quad], delay: float) -> Quad:
        """A delay that ends inside a tick gives the mean of the two commands over that tick."""
        ticks = delay / TICK + 1e-9
        whole = int(ticks)
        newer = part_of(self._history[whole])
        if ticks - whole < 1e-6:
            return newer
        return blend(newer, part_of(self._history[whole + 1]), ticks - whole)


def _replaced(values: Quad, index: int, value: float) -> Quad:
    return (*values[:index], value, *values[index + 1 :])
