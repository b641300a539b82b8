"""The systems in a real server, against closed forms and against the embedded engine."""

import dataclasses
from math import dist, exp, sin

import pytest

from controller.types.rotation import arc
from controller.types.signals import TICK, Command, Wrench
from hw_interface.model.plant import PLANTS
from hw_interface.model.robots.generator import model_files, size
from hw_interface.model.scene import load_scene
from hw_interface.sim.mujoco.engine import EmbeddedEngine

pytestmark = pytest.mark.slow

FLOOR = """<model name="ground"><static>true</static><link name="l"><collision name="c">
<geometry><plane><normal>0 0 1</normal><size>99 99</size></plane></geometry>
</collision></link></model>"""
ALOFT = "<include><uri>model://beetle_art_omni</uri><pose>3 -2 50 0 0 0</pose></include>"
CRATE = """<model name="crate"><pose>0.5 0 0.15 0 0 0</pose><link name="l">
<inertial><mass>2</mass><inertia><ixx>0.03</ixx><iyy>0.03</iyy><izz>0.03</izz></inertia></inertial>
<collision name="c"><geometry><box><size>0.3 0.3 0.3</size></box></geometry>
<surface><friction><ode><mu>0.2</mu><mu2>0.2</mu2></ode></friction></surface>
</collision></link></model>"""
DOOR = """<model name="door"><pose>0.4 0.4 0.15 0 0 0</pose><link name="l">
<inertial><mass>2</mass><inertia><ixx>0.1</ixx><iyy>0.1</iyy><izz>0.1</izz></inertia></inertial>
<collision name="c"><pose>0 -0.25 0 0 0 0</pose>
<geometry><box><size>0.04 0.5 0.2</size></box></geometry></collision></link>
<joint name="hinge" type="revolute"><parent>world</parent><child>l</child>
<axis><xyz>0 0 1</xyz><dynamics><damping>2</damping></dynamics></axis></joint></model>"""


def scene_of(tmp_path, models, plant="ideal"):
    path = tmp_path / "world.sdf"
    path.write_text(f'<sdf version="1.10"><world name="w">{FLOOR}{models}</world></sdf>')
    return load_scene(path, plant=PLANTS[plant])


def hold(engine, ticks, command=None, load=None):
    return [engine.advance(command or Command(), load or Wrench()) for _ in range(ticks)][-1]


def test_on_the_floor_the_imu_and_contact_read_the_weight_and_the_lags_are_the_sdfs(start):
    scene = load_scene()
    robot, engine = scene.robot, start(scene)
    rest = hold(engine, 50)
    for acc, gyro in rest.imu:
        assert acc == pytest.approx((0, 0, robot.gravity), abs=1e-3)
        assert gyro == pytest.approx((0, 0, 0), abs=1e-4)
    assert rest.contact.force == pytest.approx((0, 0, robot.mass * robot.gravity), abs=0.01)
    assert rest.contact.torque == pytest.approx((0, 0, 0), abs=0.005)

    command = Command((1.0, 2.0, 3.0, 99.0), (0.1, -0.2, 0.3, 3.0))
    moved = hold(engine, 5, command)
    rotor, servo = (1 - exp(-5 * TICK / lag) for lag in (robot.rotor_lag, robot.servo_lag))
    assert moved.rotor == pytest.approx([rotor * f for f in (1, 2, 3, robot.max_thrust)])
    expected = (0.1 * servo, -0.2 * servo, 0.3 * servo, 5 * TICK * robot.servo_max_rate)
    assert moved.servo == pytest.approx(expected, abs=1e-4)


def test_a_load_acts_at_the_centre_of_gravity_and_is_not_contact(start, tmp_path):
    scene = scene_of(tmp_path, ALOFT)
    robot, engine = scene.robot, start(scene)
    pushed = hold(engine, 20, load=Wrench(force=(6.0, 0.0, 0.0)))
    assert pushed.imu[1][0] == pytest.approx((6 / robot.mass, 0, 0), abs=1e-3)
    assert pushed.imu[1][1] == pytest.approx((0, 0, 0), abs=1e-3)
    turned = hold(engine, 10, load=Wrench(torque=(0.0, 0.0, 0.2)))
    assert turned.imu[1][1][2] == pytest.approx(0.2 * 10 * TICK / robot.inertia[2][2], rel=0.01)
    assert pushed.contact == turned.contact == Wrench()


def test_a_tumbling_flight_matches_the_embedded_engine(start, tmp_path):
    scene = scene_of(tmp_path, ALOFT, "realistic")
    engines = start(scene), EmbeddedEngine(scene)
    for tick in range(100):
        t = tick * TICK
        command = Command((7.0, 7.5, 8.0, 7.2), tuple(0.4 * sin(9 * t + k) for k in range(4)))
        ours, theirs = (engine.advance(command, Wrench((1.0, 0.0, 0.0))) for engine in engines)
        assert ours.contact == Wrench()
        assert ours.imu[0][0] == pytest.approx(theirs.imu[0][0], abs=0.05)
    assert dist(arc(ours.orientation, (1, 0, 0, 0)), (0, 0, 0)) > 0.5
    assert dist(ours.position, theirs.position) < 0.01
    assert dist(arc(ours.orientation, theirs.orientation), (0, 0, 0)) < 0.005
    assert ours.servo == pytest.approx(theirs.servo, abs=1e-3)


def test_thrust_that_passes_beside_a_servo_or_through_a_sensor(start, tmp_path):
    """A rotor is moved and leans. With a sensor on its servo, it is pushed on its own link."""
    scene, flights = scene_of(tmp_path, ALOFT), []
    old = '<pose relative_to="module_1">0.02185 0 0 0 0 0</pose>'
    joint = '<joint name="servo_1" type="revolute">'
    assert old in scene.sdf and joint in scene.sdf
    moved = scene.sdf.replace(old, old.replace("0 0 0 0 0<", "0.03 0.04 0.2 0.3 0<"))
    for sdf in moved, moved.replace(joint, f'{joint}<sensor name="s" type="force_torque"/>'):
        engine = start(dataclasses.replace(scene, sdf=sdf))
        flights.append(hold(engine, 40, Command((9.0, 7.0, 7.0, 7.0), (1.2, 0.0, -0.4, 0.0))))
    ours, twin = flights
    assert dist(ours.imu[1][1], (0, 0, 0)) > 2
    assert ours.imu[1][1] == pytest.approx(twin.imu[1][1], abs=1e-4)
    assert ours.position == pytest.approx(twin.position, abs=1e-5)


def test_a_load_may_still_come_on_its_own_topic(start, tmp_path):
    from plugins_py.common import topics

    scene = scene_of(tmp_path, ALOFT)
    client = start(scene)._client
    loads, steps = topics.LOAD.advertise(client.node, "beetle"), client._publishers[topics.STEP]
    load, step = topics.LOAD.stamped(client.time_us), topics.STEP.stamped(client.time_us)
    load.force.x = 6.0
    step.position[:] = step.normalized[:] = [0.0] * 4
    step.header.data.add(key="load")
    client._send = lambda: (loads.publish(load), steps.publish(step))
    acc, _ = client.finish(60).imu[1]
    assert acc[0] == pytest.approx(6 / scene.robot.mass, abs=1e-3)


def test_a_generated_robot_stands_and_tumbles_as_in_the_embedded_engine(start, tmp_path):
    for name, text in model_files(size((30, -100, 170, 100, -35), 0.4, 5), "mine").items():
        (tmp_path / name).write_text(text)
    scene = load_scene(plant=PLANTS["realistic"], robot=tmp_path)
    engines, off = (start(scene), EmbeddedEngine(scene)), (0.0,) * 5
    ours, theirs = (hold(engine, 30, Command(off, off)) for engine in engines)
    assert dist(ours.position, theirs.position) < 5e-4
    assert ours.contact.force == pytest.approx(theirs.contact.force, abs=0.05)
    for tick in range(60):
        command = Command((14, 19, 17, 15, 16), tuple(0.4 * sin(tick / 9 + k) for k in range(5)))
        ours, theirs = (engine.advance(command, Wrench()) for engine in engines)
    assert ours.position[2] > 0.5
    assert dist(ours.position, theirs.position) < 0.01
    assert dist(arc(ours.orientation, theirs.orientation), (0, 0, 0)) < 0.02
    assert ours.servo == pytest.approx(theirs.servo, abs=1e-3)


@pytest.mark.parametrize("model", [CRATE, DOOR], ids=["travel", "angle"])
def test_a_shoved_object_moves_as_in_the_embedded_engine(start, tmp_path, model):
    scene = scene_of(tmp_path, model)
    # Nearly off the floor: the engines' friction differs across the direction of a slide.
    lifted = Wrench(force=(8.0, 0.0, 29.5))
    ours, theirs = (hold(e, 60, load=lifted) for e in (start(scene), EmbeddedEngine(scene)))
    assert (travel := scene.object_position(theirs.world)) > 0.1
    assert scene.object_position(ours.world) == pytest.approx(travel, rel=0.1)
    assert ours.contact.force[0] < -3
