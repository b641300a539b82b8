"""Odometry over UDP, from the emulator and from a program of the user's."""

import json
import select
import socket
from contextlib import closing
from dataclasses import replace
from math import hypot

import pytest

import beetle
from beetle.inputs.site_file import EMULATOR_SITE, dump
from beetle.operator.board.emulation import simulated_robot
from beetle.operator.board.monitor import Monitor
from hw_interface.clock import Clock
from hw_interface.link import LinkError
from hw_interface.spinal import link
from hw_interface.spinal.emulator.server import Emulator, _free_port
from hw_interface.spinal.emulator.stepped import SteppedClock
from hw_interface.spinal.odometry_port import LOOPBACK, OdometryPort

GOOD = {"age": 0.04, "position": [1, 2, 3], "orientation": [1, 0, 0, 0]}


class Stopped(Clock):
    def now(self):
        return 10.0


def received(data):
    number = _free_port()
    with closing(OdometryPort(number, Stopped())) as port:
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(data.encode(), (LOOPBACK, number))
        select.select([port], (), (), 5)
        with pytest.raises(LinkError, match="cannot listen on odometry_port"):
            OdometryPort(number, Stopped())
        return port.poll(), port.trouble()


def test_a_sample_is_dated_by_its_age():
    samples, _ = received(json.dumps(GOOD | {"velocity": [4, 5, 6]}))
    assert samples == [beetle.OdometrySample(9.96, (1, 2, 3), (1, 0, 0, 0), (4, 5, 6))]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("{", "is not odometry"),
        ("[]", "a JSON object"),
        (json.dumps(GOOD | {"age": -1}), "age must be"),
        (json.dumps(GOOD | {"position": [1, 2, None]}), "position must be 3 numbers"),
    ],
)
def test_a_bad_datagram_is_skipped_and_named(data, words):
    samples, trouble = received(data)
    assert not samples and words in trouble


def test_a_bad_port_is_refused():
    with pytest.raises(ValueError, match="odometry_port must be from 1 to 65535"):
        replace(EMULATOR_SITE, odometry_port=0)


def test_the_monitor_shows_odometry_and_misses_no_cameras(write, capsys):
    plant = write("p.yaml", "base: measured\npose_source: lio\n")
    with simulated_robot(plant=plant) as robot, closing(Emulator(robot, EMULATOR_SITE)) as board:
        with Monitor(board.port, board.site, SteppedClock(board)) as monitor:
            found = [r for batch in monitor.batches(0.5) for r in batch if "position" in r]
            assert not monitor.problems()
            monitor.show_table(0.5)
        elsewhere = replace(board.site, odometry_port=_free_port())
        with Monitor(board.port, elsewhere, SteppedClock(board)) as monitor:
            assert monitor.problems()[0].startswith("odometry: nothing comes to odometry_port")
    assert {record["kind"] for record in found} == {"odometry"}
    assert found[-1]["age"] == pytest.approx(0.05, abs=0.011)  # the plant's lio_delay
    table = capsys.readouterr().out
    assert "odometry position" in table and "IMU position" not in table


def test_an_odometry_in_this_process_is_refused_on_the_real_robot(fly):
    with pytest.raises(beetle.InputError, match="send your samples to the site file's"):
        fly("hover", odometry=lambda robot: None)


@pytest.mark.slow
def test_it_flies_on_vio_behind_the_emulator(write, monkeypatch):
    plant = write("p.yaml", "base: measured\npose_source: vio\n")
    path = write("s.yaml", "path: [{t: 0, position: [0, 0, 1], rpy_deg: [0, 60, 0]}, {t: 3}]")
    with simulated_robot(plant=plant) as robot, closing(Emulator(robot, EMULATOR_SITE)) as board:
        monkeypatch.setattr(link, "Clock", lambda: SteppedClock(board))
        monkeypatch.setattr(link, "HANG_SECONDS", 60)
        site, ticks = write("site.yaml", dump(board.site)), []
        options = {"tuning": "default", "yes": True, "out": None, "progress": ticks.append}
        result = beetle.run(path, backend="spinal", site=site, **options)
    assert result.end == "completed" and not robot.crashed and not board.firmware.host_faults
    assert hypot(*result.odometry_rmse.position_m) < 0.03
    assert not any(tick.sensors.mocap for tick in ticks)
