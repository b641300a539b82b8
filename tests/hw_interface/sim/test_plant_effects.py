"""Each effect alone on the ideal plant, against a closed form."""

from dataclasses import fields, replace
from math import cos, exp, hypot, pi, radians, sin, sqrt

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sim_worlds import open_link, run

from controller.types.rotation import IDENTITY, ZERO, from_rpy
from controller.types.signals import TICK, Command, Wrench
from hw_interface.model.plant import PLANTS, Plant
from hw_interface.model.residual import BODY_SHAPE, ROTOR_SHAPE, Residual
from hw_interface.model.scene import ROBOT, load_scene
from hw_interface.model.sdf.robot import inertia_about
from hw_interface.sim.effects.rotor_air import RotorAir
from hw_interface.sim.engine import EngineState
from hw_interface.sim.faults import Fault
from hw_interface.sim.sensors.imu import Imu
from hw_interface.sim.thrust_loss import tilt_loss

OFF = (0.0,) * 4
NOMINAL = load_scene().robot
WEIGHT = NOMINAL.mass * NOMINAL.gravity
HOVER = (WEIGHT / 4,) * 4
CLIMB = Command((9.0,) * 4)


class Stand:
    """Holds the robot's centre of gravity where it is told to, and measures the air's wrench."""

    def __init__(self, **keys):
        plant = Plant(**keys)
        self._scene = load_scene(plant=plant)
        self._air = RotorAir(self._scene, plant, np.random.default_rng(0))
        self.at((0, 0, NOMINAL.landed_height))

    def at(self, cog, q=IDENTITY, servo=OFF, thrust=HOVER, rate=ZERO, volts=24.8):
        arm = np.subtract(self._scene.imu, self._scene.cog)
        imu = tuple(cog + Rotation.from_quat(q, scalar_first=True).apply(arm))
        state = EngineState(((ZERO, rate),), imu, q, servo, thrust, Wrench(), None)
        return self._air.wrench(state, Command(thrust, servo), volts, ZERO)[0]


def test_tilt_loss_takes_its_share_of_the_allocated_wrench():
    angles = (1.0, -2.0, 0.7, 3.5)
    wrench = Stand(tilt_loss_scale=2).at((0, 0, 1), servo=angles)
    lost = [2 * HOVER[0] * tilt_loss(*pair) for pair in zip(angles, (1, -1, 1, -1), strict=True)]
    parts = np.ravel([(f * sin(a), f * cos(a)) for f, a in zip(lost, angles, strict=True)])
    assert wrench.force + wrench.torque == pytest.approx(-NOMINAL.allocation_matrix() @ parts)


def test_tilt_loss_has_no_jump_over_two_turns():
    losses = [tilt_loss(angle, -1) for angle in np.linspace(-2 * pi, 2 * pi, 1441)]
    assert np.abs(np.diff(losses)).max() < 0.002


def test_a_rotor_trails_its_joint_by_half_the_play():
    stand = Stand(servo_play=(0.02, 0, 0, 0))
    sideways = [
        np.dot(stand.at((0, 0, 1), servo=(angle, 0, 0, 0)).force, (sqrt(0.5), -sqrt(0.5), 0))
        for angle in (0.005, 0.05, 0.04, 0.0)
    ]
    assert np.array(sideways) / HOVER[0] == pytest.approx([-0.005, -0.01, 0, 0.01], abs=1e-4)


def test_drag_opposes_the_motion_at_its_stated_rates():
    stand, q = Stand(rotor_drag=0.3, rotor_axial_drag=0.1), from_rpy(0, pi / 2, 0)
    stand.at((0, 0, 1), q)
    force = stand.at((2 * TICK, -TICK, 1 + TICK), q).force  # the rotors' axes lie along x
    assert np.array(force) / NOMINAL.mass == pytest.approx([-0.2, 0.3, -0.3])


def test_drag_damps_a_yaw():
    torque = Stand(rotor_drag=0.3).at((0, 0, NOMINAL.landed_height), rate=(0, 0, 2)).torque
    assert torque[2] == pytest.approx(-0.3 * NOMINAL.mass * 0.2755**2 * 2, rel=0.01)


def test_the_ground_adds_thrust_only_to_rotors_that_blow_at_it():
    stand = Stand(ground_effect=3.4)
    height = 0.2 + NOMINAL.rotor_positions[0][2]
    needed = 1 - 3.4 * (NOMINAL.propeller_radius / (4 * height)) ** 2
    assert stand.at((0, 0, 0.2)).force[2] == pytest.approx(WEIGHT * (1 / needed - 1))
    assert stand.at((0, 0, 0.2), from_rpy(pi, 0, 0)).force == pytest.approx(ZERO)


def test_only_the_rotor_downstream_lies_in_a_wake():
    """Rotor 1 lies flat, and thrusts to one side. Its wake meets one neighbour, at about 45°."""
    force = Stand(rotor_wash=0.3).at((0, 0, 1), servo=(pi / 2, 0, 0, 0)).force
    behind, radius = hypot(*NOMINAL.rotor_positions[0][:2]), NOMINAL.propeller_radius
    depth = behind / (behind + radius) * exp(-((behind / (radius + 0.4 * behind)) ** 2))
    assert force == pytest.approx((0, 0, -0.3 * depth * HOVER[0]), rel=0.005, abs=1e-9)
    assert Stand(rotor_wash=0.3).at((0, 0, 1)).force == pytest.approx(ZERO, abs=1e-9)
    tilted = Stand(rotor_wash=0.3).at((0, 0, 1), servo=(-pi / 2, pi / 2, pi / 2, -pi / 2))
    assert -0.1 * WEIGHT < tilted.force[1] < -0.005 * WEIGHT  # they all thrust along +y


def test_a_rolling_rotor_precesses():
    stand, one = Stand(rotor_inertia_scale=1), (7.44, 0, 0, 0)
    stand.at((0, 0, 1), thrust=one)
    torque = stand.at((0, 0, 1), from_rpy(TICK, 0, 0), thrust=one).torque
    momentum = (0, 0, 4.4e-5 * (7800 - 1670) * pi / 30)  # the others idle, and cancel but for one
    assert torque == pytest.approx(-np.cross((1, 0, 0), momentum), abs=3e-4)


def test_thrust_falls_with_the_voltage():
    force = Stand(thrust_per_volt=0.01).at((0, 0, 1), volts=22.8).force
    assert force[2] == pytest.approx(-0.02 * WEIGHT)


@pytest.mark.parametrize(
    ("keys", "axis", "spread"),
    [
        ({"thrust_noise": 0.02}, 2, 0.01 * WEIGHT),
        ({"common_thrust_noise": 0.02}, 2, 0.02 * WEIGHT),
        ({"room_air_speed": 2, "room_air_seconds": 0.1, "rotor_drag": 0.5}, 0, NOMINAL.mass),
    ],
)
def test_unsteady_forces_have_their_size_and_duration(keys, axis, spread):
    stand = Stand(**keys)
    force = [stand.at((0, 0, NOMINAL.landed_height)).force[axis] for _ in range(3000)]
    assert np.std(force) == pytest.approx(spread, rel=0.15)
    assert np.corrcoef(force[10:], force[:-10])[0, 1] == pytest.approx(exp(-1), abs=0.12)


def test_a_wind_on_the_rotors_is_external_and_their_own_drag_is_not():
    def external(**events):
        link = open_link(Plant(rotor_drag=0.3), **events)
        run(link, Command(CLIMB.thrust, (-0.2, -0.2, 0.2, 0.2)), 60)
        return link.truth.external.force

    assert external() == ZERO
    assert external(faults=[Fault(0, 9, "wind", velocity=(0, 2, 0))])[1] > 1  # the body takes 0.24


def test_dead_time_delays_the_servos_alone():
    def flown(**keys):
        return run(open_link(Plant(**keys)), Command((3.0,) * 4, (0.3,) * 4), 10)

    prompt, late = flown(), flown(servo_dead_time=0.03)
    assert [s.rpm for s in late] == [s.rpm for s in prompt]
    expected = [0, 0, 0] + [s.servo[0] for s in prompt[:-3]]
    assert [s.servo[0] for s in late] == pytest.approx(expected, abs=1e-4)


def test_late_slow_readings_repeat_and_carry_no_sign_of_their_age():
    link = open_link(Plant(servo_reading_delay=0.02, servo_reading_rate=50))
    true, read = {}, {}
    for tick in range(1, 13):
        read[tick] = link.exchange(Command(OFF, (1.0,) * 4)).servo
        true[tick] = link.truth.servo
    assert all(read[tick] == true[tick - tick % 2 - 2] for tick in range(4, 13))


def test_mocap_is_older_than_its_stamps_and_keeps_its_own_rate():
    link = open_link(Plant(mocap_rate=120, mocap_latency=0.013, mocap_delay=0.005))
    exact = [s.mocap[0] for s in run(open_link(), CLIMB, 100)]
    ticks = run(link, CLIMB, 100)
    poses = [pose for sensors in ticks for pose in sensors.mocap]
    assert np.diff([pose.time for pose in poses]) == pytest.approx(1 / 120)
    assert all(0.005 - 1e-9 < s.time - pose.time < 0.015 for s in ticks for pose in s.mocap)
    times, heights = [pose.time for pose in exact], [pose.position[2] for pose in exact]
    expected = np.interp([pose.time - 0.013 for pose in poses], times, heights)
    assert [pose.position[2] for pose in poses] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("loss", "least", "most"), [(0.3, 120, 160), (1, 0, 0)])
def test_mocap_loses_its_share_of_frames(loss, least, most):
    ticks = run(open_link(Plant(mocap_loss=loss)), Command(), 200)
    assert least <= sum(len(sensors.mocap) for sensors in ticks) <= most


def test_the_truth_is_the_tool_as_motion_capture_sees_it():
    link = open_link(Plant(mocap_offset=(0.003, 0, 0), mocap_tilt_deg=(0, 1, 0)))
    (pose,), exact = link.exchange(Command()).mocap, open_link().truth
    turn = Rotation.from_quat(pose.orientation, scalar_first=True)
    arm = np.subtract(NOMINAL.tool_position, NOMINAL.imu_position)
    assert link.truth.tool.position == pytest.approx(pose.position + turn.apply(arm))
    assert turn.as_rotvec(degrees=True) == pytest.approx((0, 1, 0), abs=0.01)
    shift = link.truth.tool.position[0] - exact.tool.position[0]
    assert shift == pytest.approx(0.003 + arm[2] * radians(1), abs=1e-5)


def test_an_imu_that_is_askew_and_off_in_scale():
    keys = {"accelerometer_gains": (1, 1, 1.1), "gyro_offset": (0.01, 0, 0)}
    sample = run(open_link(Plant(imu_tilt_deg=(5, 0, 0), **keys)), Command(), 20)[-1].imu[-1]
    expected = np.array([0, sin(radians(5)), 1.1 * cos(radians(5))]) * NOMINAL.gravity
    assert sample.acc == pytest.approx(expected, abs=0.01)
    assert sample.gyro == pytest.approx((0.01, 0, 0), abs=1e-4)


def shaking(rpm, samples, **keys):
    plant = Plant(accelerometer_vibration=0.4, gyro_vibration=0.02, **keys)
    still = EngineState(((ZERO, ZERO),) * 2, ZERO, IDENTITY, OFF, OFF, Wrench(), None)
    imu = Imu(load_scene(), plant, np.random.default_rng(0), still)
    ticks = (imu.read(0.0, still, [0.0] * 12, rpm) for _ in range(samples // 2))
    return np.array([(sample.acc, sample.gyro) for tick in ticks for sample in tick])


def test_vibration_has_its_size_in_a_hover():
    samples = shaking((7700, 7760, 7830, 7900), 2000, vibration_scale=3)
    assert np.sqrt(np.mean(samples**2, axis=(0, 2))) == pytest.approx((1.2, 0.06), rel=0.05)


def test_vibration_aliases():
    """130 turns a second, and 390 blades, sampled at 200 Hz."""
    spectrum = np.abs(np.fft.rfft(shaking((7800, 0, 0, 0), 200)[:, 0, 2]))
    assert np.flatnonzero(spectrum > 1e-6).tolist() == [10, 70]
    assert not shaking(OFF, 5).any()


def test_the_battery_sags_under_load_and_runs_down():
    link = open_link(Plant(battery_sag=0.8, battery_drain_per_minute=6, rotor_lag=0.001))
    assert run(link, Command(HOVER), 100)[-1].volts == pytest.approx(24.8 - 0.8 - 0.1, abs=0.011)
    assert run(link, Command(), 5)[-1].volts == pytest.approx(24.8 - 0.1, abs=0.011)


@pytest.mark.parametrize("tool", ["ball", "brush", "fork"])
@pytest.mark.parametrize("scale", [0.6, 1.3])
def test_inertia_changes_apart_from_mass(tool, scale):
    scene = load_scene(tool=tool, plant=Plant(inertia_scale=scale, mass_scale=1.1))
    model = scene.world.models[ROBOT]
    expected = 1.1 * scale * np.array(scene.robot.inertia)
    assert inertia_about(model, scene.cog) == pytest.approx(expected)
    assert sum(link.mass for link in model.links.values()) == pytest.approx(1.1 * scene.robot.mass)


def test_four_figures_fit_any_number_of_rotors():
    plant = Plant(rotor_gains=(1.0, 0.9, 0.8, 0.7), servo_play=(0.1, 0.0, 0.0))
    assert plant.per_rotor("rotor_gains", 6) == (1.0, 0.9, 0.8, 0.7, 1.0, 0.9)
    assert plant.per_rotor("servo_play", 3) == (0.1, 0.0, 0.0)
    with pytest.raises(ValueError, match="servo_play needs 6 numbers"):
        plant.per_rotor("servo_play", 6)


def short_flight(plant):
    link = open_link(plant)
    rising = run(link, Command((12.0,) * 4, (0.5, -0.5, 0.9, 0.3)), 20)
    return rising + run(link, Command((6.0,) * 4), 10)


@pytest.mark.slow
def test_every_key_acts_on_the_measured_plant():
    measured = replace(PLANTS["measured"], wind=(2.0, 0.0, 0.0))  # without which nothing gusts
    usual = short_flight(measured)
    assert short_flight(measured) == usual
    for key in fields(Plant):
        if key.name.startswith(("pose_source", "mocap_beside", "vio_", "lio_")):
            continue  # test_simulated_odometry.py has those
        value = getattr(measured, key.name)
        if key.name == "residual":
            other = Residual(
                [np.full(ROTOR_SHAPE, 0.01).tolist()] * 4, np.zeros(BODY_SHAPE).tolist()
            )
        elif isinstance(value, tuple):
            other = tuple(0.9 * part for part in value)
        else:
            other = {"mocap_loss": 0.5, "mocap_delay": 0.02, "battery_drain_per_minute": 20}.get(
                key.name
            )
            other = other or (value // 2 if isinstance(value, int) else value * 0.7 or 0.01)
        assert short_flight(replace(measured, **{key.name: other})) != usual, key.name
