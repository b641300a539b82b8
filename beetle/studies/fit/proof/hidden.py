"""A hidden plant: drawn figures for the body and the sensors, and an engine with other laws."""

from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np

from beetle.flight.preparation import Setup, prepare
from beetle.studies.campaign.ranges import draw, load_ranges
from beetle.studies.fit.outcome import BASE
from beetle.studies.fit.paths import STILL_AIR
from beetle.studies.fit.proof.actuators import GearedServos, Motors
from beetle.studies.fit.proof.air import Air
from controller.types.rotation import add, conjugate, rotate
from controller.types.signals import TICK, Command, Wrench
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.engine import EngineState
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from hw_interface.sim.noise import CorrelatedNoise
from plugins_py.laws import STEP

_RANGES = (
    "plant.command_delay=0.005,0.02",
    "plant.rpm_reading_delay=0,0.02",
    "plant.servo_dead_time=0.004,0.025",  # as these servos take longer to gather speed
)
# Our own forms, which the link would add to the engine's.
_OFF = ("tilt_loss_scale", "rotor_wash", "rotor_drag", "rotor_axial_drag", "ground_effect")


class OtherEngine(EmbeddedEngine):
    def __init__(self, scene: Scene, plant: Plant, number: int, seed: int) -> None:
        super().__init__(scene)
        motor_rng, servo_rng, air_rng = np.random.default_rng([27, number]).spawn(3)
        self._motors = Motors(scene, motor_rng)
        laws: tuple[Any, Any] = self._motors, GearedServos(scene, self._motors, servo_rng)
        self._rotors, self._servos = laws
        self._air = Air(scene, np.array(plant.cog_offset), air_rng)
        spreads, seconds = [plant.room_air_speed] * 3, plant.room_air_seconds
        self._draught = CorrelatedNoise(np.random.default_rng([number, seed]), spreads, seconds)
        robot = scene.robot
        hover = robot.mass * robot.gravity / robot.rotors + max(0.0, -robot.thrust_offset)
        self._momenta = air_rng.uniform(0.85, 1.15) * sqrt(hover) * np.array(robot.spin_momenta)
        self._last: EngineState | None = None
        self._momentum: tuple[float, float, float] | None = None

    def advance(self, command: Command, load: Wrench) -> EngineState:
        thrusts = np.mean(self._motors.plan(command.thrust, round(TICK / STEP)), axis=0)
        if self._last:
            load = load.plus(self._of_rotors(self._last, thrusts))
        self._last = super().advance(command, load)
        return self._last

    def _of_rotors(self, state: EngineState, thrusts: Any) -> Wrench:
        q, angles, (_, rate) = state.orientation, np.array(state.servo), state.imu[-1]
        x, y, z = self._draught.draw()
        wind = rotate(conjugate(q), add((x, y, z), self._velocity, -1.0))
        motion = np.array([wind, rate, rotate(conjugate(q), (0.0, 0.0, 1.0))])
        force, torque = self._air.wrench(thrusts, angles, *motion, state.position[2])  # type: ignore[call-arg]
        spin = self._air.axes(angles) @ (self._momenta * self._motors.speeds)
        before, self._momentum = self._momentum, rotate(q, tuple(spin.tolist()))
        change = add(self._momentum, before or self._momentum, -1.0)
        turning = add(rotate(q, tuple(torque.tolist())), change, -1 / TICK)
        return Wrench(rotate(q, tuple(force.tolist())), turning)


def hidden_flight(
    number: int, scenario: str | Path, tuning: str, seed: int, still: bool = False
) -> tuple[Setup, SimulatedLink]:
    """`Setup.plant` has the true figures, of the keys that mean anything under these laws."""
    keys = draw(load_ranges("unmeasured", _RANGES), "other laws", number) | dict.fromkeys(_OFF, 0.0)
    keys |= {"rotor_inertia_scale": 0.0, "servo_play": [0.0] * 4}
    settings = {f"plant.{key}": value for key, value in keys.items()} | (STILL_AIR if still else {})
    setup = prepare(scenario, tuning=tuning, plant=BASE, seed=seed, set=settings)
    assert setup.plant
    engine = OtherEngine(setup.scene, setup.plant, number, seed)
    return setup, SimulatedLink(engine, setup.scene, setup.plant, seed)
