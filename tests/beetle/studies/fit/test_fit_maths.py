"""The fit's fast laws against the simulators' own, and its intervals against many known truths."""

import numpy as np
import pytest
from scipy.signal import lfilter

from beetle.studies.fit import laws
from beetle.studies.fit.knowledge import Knowledge, Unknown
from beetle.studies.fit.readings import timing
from beetle.studies.fit.record import Stream
from beetle.studies.fit.regression import Basis
from beetle.studies.fit.solving import Problem, solve
from beetle.studies.fit.stages.residual import as_residual, residual_basis
from controller.types.rotation import IDENTITY, ZERO
from controller.types.signals import Command, Wrench
from hw_interface.model.plant import Plant
from hw_interface.model.scene import load_scene
from hw_interface.sim.delay import Polled
from hw_interface.sim.effects.residual import ResidualWrench
from hw_interface.sim.effects.rotor_air import RotorAir
from hw_interface.sim.engine import EngineState
from plugins_py.laws import STEP, RotorLaw, ServoLaw


def commands(size, seed):
    """Held for a tick each: a slow walk, with now and then a jump."""
    rng = np.random.default_rng(seed)
    jumps = rng.uniform(-size, size, (3, 8)).repeat(75, axis=1)
    return (jumps + np.cumsum(rng.normal(0, 0.003, (3, 600)), axis=1)).repeat(4, axis=1)


@pytest.mark.parametrize("size", [0.02, 0.3, 3.0])
def test_the_fast_servos_are_the_simulators(size):
    asked, sticking = commands(size, 1), [0.0, 0.013, 0.03]
    law, angles = ServoLaw(0.012, 10.9, 9, [0] * 3, 230, sticking), [asked[:, 0]]
    for command in asked.T[:-1]:
        angles.append(angles[-1] + STEP * np.array(law.rates(command, angles[-1], STEP)))
    for row, own, true in zip(asked, sticking, np.transpose(angles), strict=True):
        assert abs(laws.servo_angles(row, 0.012, 10.9, 230, own) - true).max() < 1e-9


@pytest.mark.parametrize(("lag", "braking"), [(0.04, 0.85), (0.12, 1.3)])
def test_the_fast_rotors_are_the_simulators(lag, braking):
    asked, law = 8 + commands(5, 2), RotorLaw(lag, 23, [1] * 3, braking, 0.36)
    law.lagged, thrusts = list(asked[:, 0]), []
    for command in asked.T:
        thrusts.append(list(law.lagged))
        law.step(command, STEP)
    for row, true in zip(asked, np.transpose(thrusts), strict=True):
        assert abs(laws.rotor_thrusts(row, lag, braking, 0.36) - true).max() < 1e-9


@pytest.mark.parametrize("name", ["beetle_art_omni", "beetle_hex"])
def test_the_fast_air_is_the_simulators(name):
    plant, rng = Plant(tilt_loss_scale=1.0, rotor_wash=0.3), np.random.default_rng(3)
    scene = load_scene(plant=plant, robot=name)
    robot, air = scene.robot, RotorAir(scene, plant, rng)
    tilts, flows = rng.uniform(-3.9, 3.9, (robot.rotors, 20)), rng.random((robot.rotors, 20))
    x, y, _ = np.transpose(robot.rotor_positions)[..., None]
    lean = np.sin(tilts) / np.hypot(x, y)
    axes, thrusts = np.array([y * lean, -x * lean, np.cos(tilts)]), flows**2
    thrusts *= robot.mass * robot.gravity / robot.rotors
    kept = (1 - laws.tilt_losses(robot, tilts)) * (1 - 0.3 * laws.wake_depths(robot, axes, flows))
    forces = (axes * thrusts * (kept - 1)).sum(axis=1)
    for servo, thrust, force in zip(tilts.T, thrusts.T, forces.T, strict=True):
        state = EngineState(((ZERO, ZERO),), ZERO, IDENTITY, servo, thrust, Wrench(), None)
        own, _ = air.wrench(state, Command(thrust, servo), plant.battery_volts, ZERO)
        assert own.force == pytest.approx(force)


@pytest.mark.parametrize("rate", [33.0, 50.0, 52.5, 67.0, 83.3, 100.0])
def test_readings_without_a_stamp_are_dated(rate):
    """Each reading is the time at which it was taken."""
    polled, rows = Polled((0.0,), rate, 0.0), [(0.0, 0.0)]
    for time in 0.01 * np.arange(1, 3000):
        rows.append((time, *(polled.poll(time, (time,)) or rows[-1][1:])))
    stream = Stream.of(rows, 1)
    found = timing(stream, np.ones(len(stream), dtype=bool), [(0.0, 30.0)])
    assert found.rate == pytest.approx(rate, abs=0.05)
    missed = (stream.times - found.ages - stream.values[0])[stream.changes()]
    assert np.sqrt(np.mean(missed**2)) < 0.0007  # 0.003 with one mean age for all


def test_intervals_hold_in_closed_loop_under_slow_disturbances():
    """y = 2·u + w, where u = r - 0.4·(the last y) answers w. A plain fit is far off."""
    held, plain = [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        r, w = rng.normal(size=1500), lfilter([1], [1, -0.95], rng.normal(size=1500))
        y = lfilter([1], [1, 0.8], 2 * r + w)
        u, known = (y - w) / 2, Knowledge()
        problem = Problem(lambda v, y=y, u=u: (y - v["gain"] * u)[None], y == y, 4, 1e-6)
        solve(known, [Unknown("gain", 1.0, 2.0), Unknown("idle", 7.0, 1.0)], problem)
        gain, idle = known.figure("gain"), known.figure("idle")
        assert (idle.value[0], idle.shown) == (7.0, [False])
        assert gain.high - gain.low < 0.15
        held.append(gain.low[0] < 2 < gain.high[0])
        plain.append(u @ y / (u @ u))
    assert np.mean(held) >= 0.88 and np.mean(plain) < 1.5


def test_a_basis_takes_what_the_model_lacks_and_keeps_the_intervals_true():
    """y = 2·u + a random series in u, which a gain alone takes for a part of itself."""
    held = {"alone": [], "with the basis": []}
    for seed in range(100):
        rng = np.random.default_rng(seed)
        u = rng.uniform(-1, 1, 600)
        waves, true = np.sin(np.outer(range(1, 7), 2 * u))[:, None], rng.normal(0, 0.2, 6)
        y = 2 * u + true @ waves[:, 0] + rng.normal(0, 0.05, 600)
        basis = Basis(waves.astype(np.float32), [0.2 * np.eye(6)])
        for name, terms in zip(held, (None, lambda _, basis=basis: basis), strict=True):
            known = Knowledge()
            problem = Problem(
                lambda v, y=y, u=u: (y - v["gain"] * u)[None], y == y, 0, 1e-6, basis=terms
            )
            weights = solve(known, [Unknown("gain", 1.0, 2.0)], problem)
            held[name].append(known.figure("gain").low[0] < 2 < known.figure("gain").high[0])
        assert np.std(y - known.values["gain"] * u - basis.explained(weights)) < 0.06
    assert np.mean(held["with the basis"]) >= 0.85 and np.mean(held["alone"]) < 0.4


@pytest.mark.parametrize("name", ["beetle_art_omni", "beetle_hex"])
def test_the_fitted_residual_is_the_one_that_is_flown(name):
    scene, rng = load_scene(robot=name), np.random.default_rng(4)
    robot, rate = scene.robot, rng.normal(size=3)
    thrusts, angles = rng.uniform(1, 12, robot.rotors), rng.uniform(-3, 3, robot.rotors)
    values = {"mass_scale": 1.1, "inertia_scales": [1.3] * 3, "cog_offset": ZERO}
    values = {key: np.array(value) for key, value in (values | {"imu_lag_scale": 0}).items()}
    motion = (part[:, None] for part in (thrusts, angles, np.r_[ZERO, rate]))
    basis = residual_basis(robot, values, 0.1, np.eye(3)[..., None], *motion)
    weights = sum(prior @ rng.normal(size=prior.shape[1]) for prior in basis.priors).round(5)
    state = EngineState(((ZERO, rate),), ZERO, IDENTITY, angles, thrusts, Wrench(), None)
    flown = ResidualWrench(scene, as_residual(weights)).wrench(state)
    turning = np.linalg.solve(1.1 * 1.3 * np.array(robot.inertia), flown.torque)
    force = np.divide(flown.force, 1.1 * robot.mass) + np.cross(turning, robot.imu_position)
    assert basis.explained(weights)[:, 0] == pytest.approx([*force, *turning], abs=1e-4)
