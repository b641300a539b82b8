"""What the flight loop may rely on, whichever backend is behind the Link."""

from contextlib import closing
from itertools import pairwise
from math import hypot

import pytest

from beetle.inputs.site_file import EMULATOR_SITE
from beetle.operator.board.emulation import simulated_robot
from controller.types.rotation import tilt
from controller.types.signals import TICK, Command
from hw_interface.link import LinkError
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from hw_interface.spinal.emulator.server import Emulator
from hw_interface.spinal.emulator.stepped import SteppedClock
from hw_interface.spinal.link import SpinalLink

LIFT = Command(thrust=(9.0,) * 4)  # 36 N under a weight of 29.8


@pytest.fixture(params=["embedded", pytest.param("gazebo", marks=pytest.mark.slow), "spinal"])
def link(request, tmp_path):
    scene = load_scene()
    if request.param == "spinal":
        with (
            simulated_robot(plant="ideal") as robot,
            closing(Emulator(robot, EMULATOR_SITE)) as board,
            closing(SpinalLink(board.port, board.site, scene.robot, SteppedClock(board), 60)) as it,
        ):
            yield it
        assert not board.firmware.host_faults and not board.firmware.armed
        return
    if request.param == "gazebo":
        from hw_interface.sim.gazebo.engine import GazeboEngine

        request.getfixturevalue("gazebo")
        engine = GazeboEngine(scene, log_path=tmp_path / "gazebo.log")
    else:
        engine = EmbeddedEngine(scene)
    with closing(SimulatedLink(engine, scene, PLANTS["ideal"], seed=0)) as it:
        yield it


def run(link, seconds, command):
    return [link.exchange(command) for _ in range(round(seconds / TICK))]


def last(ticks, name):
    return next(value for tick in reversed(ticks) if (value := getattr(tick, name)))


def height(ticks):
    return last(ticks, "mocap")[-1].position[2]


def test_the_contract(link):
    link.close()  # safe before opening
    with pytest.raises(LinkError):
        link.exchange(Command())
    link.open()

    # Disarmed, thrust does nothing. Each tick is 10 ms, with the samples of that time in order.
    ticks = run(link, 0.5, LIFT)
    assert all(b.time - a.time == pytest.approx(TICK) for a, b in pairwise(ticks))
    for before, tick in pairwise(ticks):
        first, second = tick.imu
        assert before.time < first.time < second.time <= tick.time + 1e-6
        (pose,) = tick.mocap
        assert tick.time - 0.02 < pose.time <= tick.time + 1e-6
    assert ticks[-1].imu[-1].acc == pytest.approx((0, 0, 9.8), abs=0.05)
    assert hypot(*ticks[-1].imu[-1].gyro) < 0.01 and tilt(pose.orientation) < 0.01
    assert pose.position == pytest.approx((-0.0175, -0.0015, 0.099 + 0.0665), abs=0.003)  # the IMU
    assert last(ticks, "rpm") == (0, 0, 0, 0)
    assert last(ticks, "volts") == pytest.approx(24.8)
    ground = height(ticks)

    # Armed, each servo and rotor answers to its own part of the command.
    link.arm()
    command = Command((2.0, 3.0, 4.0, 5.0), (0.2, -0.4, 0.6, -0.8))
    ticks = run(link, 0.6, command)
    assert last(ticks, "servo") == pytest.approx(command.servo, abs=0.02)
    thrusts = [0.1283 * (rpm / 1000) ** 2 - 0.3572 for rpm in last(ticks, "rpm")]
    assert thrusts == pytest.approx(command.thrust, abs=0.05)
    assert height(ticks) == pytest.approx(ground, abs=0.002)

    # It lifts at (36 - 29.8) N / 3.04 kg, less the rotors' lag; disarmed, it falls back.
    run(link, 0.2, Command(command.thrust))
    ticks = run(link, 0.6, LIFT)
    assert ticks[-1].imu[-1].acc[2] == pytest.approx(36 / 3.039, abs=0.1)
    assert 0.1 < height(ticks) - ground < 0.3
    link.disarm()
    ticks = run(link, 1.5, LIFT)
    assert height(ticks) == pytest.approx(ground, abs=0.01)
    assert max(last(ticks, "rpm")) < 100

    link.disarm()
    link.close()
    link.close()
    with pytest.raises(LinkError):
        link.exchange(Command())
