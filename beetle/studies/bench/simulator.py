"""Times the simulator's tick in free flight against MuJoCo's own steps of the same model."""

from copy import copy
from dataclasses import dataclass
from math import sin
from statistics import median
from time import perf_counter

import mujoco

from controller.types.signals import TICK, Command
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import Scene, load_scene
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from plugins_py.laws import STEP

_PLANT = PLANTS["measured"]
_CLIMBS = 8  # in a round. They have no controller, so each is short
_LIFT_OFF_TICKS, _BURSTS, _BURST_TICKS = 40, 4, 20
_LIFT = 1.3  # thrust over weight


@dataclass(frozen=True)
class SimulatorTimes:
    """Medians over bursts, in which the two are timed in turn."""

    tick_ms: float  # of `SimulatedLink.exchange`
    mujoco_ms: float  # of the physics steps in one tick, in a single call of `mj_step`
    ratio: float


def time_simulator(rounds: int) -> SimulatorTimes:
    scene = load_scene(plant=_PLANT)
    bursts = [burst for seed in range(rounds * _CLIMBS) for burst in _climb(scene, seed)]
    ticks, steps = zip(*bursts, strict=True)
    ratio = median(tick / step for tick, step in bursts)
    return SimulatorTimes(median(ticks) * 1e3, median(steps) * 1e3, ratio)


def _climb(scene: Scene, seed: int) -> list[tuple[float, float]]:
    """For each burst, the median seconds of a tick, and of MuJoCo's steps from the same state."""
    engine = EmbeddedEngine(scene)
    link = SimulatedLink(engine, scene, _PLANT, seed)
    link.open()
    link.arm()
    for tick in range(_LIFT_OFF_TICKS):
        link.exchange(_command(scene, tick))
    model, steps_a_tick, bursts = engine.physics.model, round(TICK / STEP), []
    for burst in range(_BURSTS):
        data, ticks, steps = copy(engine.physics.data), [], []
        for tick in range(_BURST_TICKS):
            command = _command(scene, _LIFT_OFF_TICKS + burst * _BURST_TICKS + tick)
            begun = perf_counter()
            link.exchange(command)
            ticks.append(perf_counter() - begun)
        for _ in range(_BURST_TICKS):
            begun = perf_counter()
            mujoco.mj_step(model, data, steps_a_tick)
            steps.append(perf_counter() - begun)
        assert not (data.ncon or engine.physics.data.ncon), "a contact would slow MuJoCo's steps"
        bursts.append((median(ticks), median(steps)))
    link.close()
    return bursts


def _command(scene: Scene, tick: int) -> Command:
    """Every actuator keeps moving, as under a controller."""
    robot = scene.robot
    thrust = _LIFT * robot.mass * robot.gravity / robot.rotors + 0.5 * sin(tick / 2)
    return Command((thrust,) * robot.rotors, (0.05 * sin(tick / 2),) * robot.rotors)
