"""The embedded engine against closed forms and the lab's own simulation."""

from dataclasses import replace
from math import cos, exp, sin

import numpy as np
import pytest
from sim_worlds import world_file

from controller.types.rotation import ZERO, add, cross, rotate
from controller.types.signals import TICK, Command, Wrench
from hw_interface.link import LinkError
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.mujoco.engine import EmbeddedEngine

G = 9.798


@pytest.fixture
def space(tmp_path):
    return world_file(tmp_path, "", floor="")


def advance(engine, ticks, command=Command(), load=Wrench()):  # noqa: B008
    return [engine.advance(command, load) for _ in range(ticks)]


def test_free_fall_reads_no_specific_force(space):
    states = advance(EmbeddedEngine(load_scene(space)), 100)
    assert states[-1].imu[1][0] == pytest.approx(ZERO, abs=1e-9)
    heights = [state.position[2] for state in states]
    assert np.diff(heights, 2) / TICK**2 == pytest.approx(-G)


def test_a_load_acts_about_the_centre_of_gravity(space):
    scene = load_scene(space, plant=replace(PLANTS["ideal"], cog_offset=(0.02, -0.01, 0.03)))
    acc, rate = advance(EmbeddedEngine(scene), 10, load=Wrench((6.0, -3.0, 9.0)))[-1].imu[1]
    assert acc == pytest.approx(np.array((6, -3, 9)) / 3.0386, abs=1e-4)
    assert rate == pytest.approx(ZERO, abs=1e-4)


def test_the_accelerometer_feels_its_lever_arm(space):
    scene = load_scene(space)
    state = advance(EmbeddedEngine(scene), 100, load=Wrench(torque=(0.0, 0.0, 0.5)))[-1]
    (_, before), (acc, rate) = state.imu
    assert rate[2] == pytest.approx(0.5 / 0.09488, rel=1e-3)
    arm, mean = scene.robot.imu_position, np.add(before, rate) / 2
    expected = add(cross(np.subtract(rate, before) / 0.005, arm), cross(mean, cross(mean, arm)))
    assert acc == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("arm", range(4))
def test_each_rotor_makes_the_wrench_of_the_allocation_matrix(space, arm):
    gains = (1.1, 0.9, 1.2, 0.8)
    scene = load_scene(space, plant=replace(PLANTS["ideal"], rotor_gains=gains))
    engine, unit = EmbeddedEngine(scene), np.eye(4)[arm]
    before = advance(engine, 60, Command(servo=tuple(0.7 * unit)))[-1]
    after = advance(engine, 3, Command(tuple(10 * unit), tuple(0.7 * unit)))
    impulse = gains[arm] * 10 * (0.03 - 0.0942 * (1 - exp(-0.03 / 0.0942)))
    wrench = scene.robot.allocation_matrix() @ np.kron(unit, [sin(0.7), cos(0.7)]) * impulse
    spin = np.subtract(after[-1].imu[1][1], before.imu[1][1])
    assert scene.robot.inertia @ spin == pytest.approx(wrench[3:], abs=1e-4)
    speed = 0.005 * np.sum([acc for state in after for acc, _ in state.imu], axis=0)
    speed -= cross(spin, scene.robot.imu_position)
    assert 3.0386 * speed == pytest.approx(wrench[:3], abs=2e-4)


def test_a_servo_follows_its_law_and_turns_the_body_back(space):
    states = advance(EmbeddedEngine(load_scene(space)), 30, Command(servo=(0.4, 0, 0, 0)))
    expected = 0.4 * (1 - np.exp(-np.arange(1, 31) * TICK / 0.048))
    assert [state.servo[0] for state in states] == pytest.approx(expected, abs=2e-4)
    x, y, _ = rotate(states[0].orientation, states[0].imu[0][1])
    assert x < 0 and y < 0


def test_servos_keep_their_travel_and_do_not_shake_the_robot_on_the_ground():
    states = advance(EmbeddedEngine(load_scene()), 100, Command(servo=(9, -9, 9, -9)))
    assert 3.92 < max(abs(angle) for state in states for angle in state.servo) <= 3.9271
    assert states[-1].position == pytest.approx(states[0].position, abs=2e-4)


def test_the_labs_commands_give_the_labs_flight(space, shared):
    """Open loop, against a rigid body without our servos' rate limit, reaction or thrust cap."""
    with np.load(shared / "lab-nmpc-run.npz") as run:
        x, u = run["x"], run["u"]
    scene = load_scene(space)
    engine = EmbeddedEngine(scene)
    for row in range(1, 61, 2):
        state = engine.advance(Command(tuple(u[row, :4]), tuple(u[row, 4:])), Wrench())
    expected = x[row + 1]
    cog = add(state.position, rotate(state.orientation, scene.robot.imu_position), -1.0)
    fall = (0, 0, G * 0.005 * 0.3)  # the lab's first row is 5 ms without input
    moved = np.subtract(cog, scene.cog) - (0, 0, 0.099) - fall
    assert np.linalg.norm(expected[:3]) > 0.05
    assert moved == pytest.approx(expected[:3], abs=0.005)
    assert state.rotor == pytest.approx(expected[17:21], abs=0.01)
    assert state.servo == pytest.approx(expected[13:17], abs=0.005)


def test_the_ground_carries_the_weight_and_a_push():
    load = Wrench((3.0, 0.0, -10.0), (0.0, 0.2, 0.1))
    contact = advance(EmbeddedEngine(load_scene()), 50, load=load)[-1].contact
    assert contact.force == pytest.approx((-3, 0, 10 + 3.0386 * G), abs=1e-3)
    assert contact.torque == pytest.approx((0, -0.2, -0.1), abs=1e-3)


def pushed(tmp_path, body, wrench, ticks=200):
    """The tracked object after a steady wrench on its link, which no public call can apply."""
    engine = EmbeddedEngine(scene := load_scene(world_file(tmp_path, body)))
    start = scene.object_position(advance(engine, 20)[-1].world)
    engine.physics.data.body("m::l").xfrc_applied = wrench
    return scene.object_position(advance(engine, ticks)[-1].world) - start


SLED = """<model name="m"><pose>3 0 0.05 0 0 0</pose><link name="l">
<inertial><mass>20</mass></inertial><collision name="c">
<geometry><box><size>1 1 0.1</size></box></geometry>
<surface><friction><ode><mu>0.1</mu></ode></friction></surface></collision></link></model>"""
WHEEL = """<model name="m"><pose>3 0 1 0 0 0</pose><link name="l"/>
<joint name="j" type="{kind}"><parent>world</parent><child>l</child><axis><xyz>1 0 0</xyz>
<dynamics>{dynamics}</dynamics>{limit}</axis></joint></model>"""


@pytest.mark.parametrize("heading", [0, 0.7])
def test_a_sled_holds_then_slides_by_the_lower_friction(tmp_path, heading):
    direction = np.array([cos(heading), sin(heading), 0, 0, 0, 0])
    assert abs(pushed(tmp_path, SLED, 19 * direction)) < 1e-5
    expected = (22 - 0.1 * 20 * G) / 20 * 2**2 / 2
    assert pushed(tmp_path, SLED, 22 * direction) == pytest.approx(expected, rel=0.03)


def test_a_wheel_holds_then_turns_against_friction_and_damping(tmp_path):
    dynamics = "<friction>1</friction><damping>2</damping>"
    wheel = WHEEL.format(kind="revolute", dynamics=dynamics, limit="")
    assert abs(pushed(tmp_path, wheel, (0, 0, 0, 0.95, 0, 0))) < 1e-5
    expected = 0.5 / 2 * (2 - 0.5 * (1 - exp(-4)))
    assert pushed(tmp_path, wheel, (0, 0, 0, 1.5, 0, 0)) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("force", "travel"), [(5, 0.05), (50, 0.2)])
def test_a_slider_meets_its_spring_and_its_limit(tmp_path, force, travel):
    dynamics = "<spring_stiffness>100</spring_stiffness><damping>20</damping>"
    limit = "<limit><lower>-inf</lower><upper>0.2</upper></limit>"
    slider = WHEEL.format(kind="prismatic", dynamics=dynamics, limit=limit)
    assert pushed(tmp_path, slider, (force, 0, 0, 0, 0, 0)) == pytest.approx(travel, abs=1e-3)


def test_a_window_without_a_display_is_refused(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.delenv("XDG_RUNTIME_DIR", raising=False)
    with pytest.raises(LinkError, match="DISPLAY is not set"):
        EmbeddedEngine(load_scene(), gui=True).open()
