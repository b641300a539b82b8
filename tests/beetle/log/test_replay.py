from contextlib import closing
from dataclasses import replace
from itertools import islice
from math import nan, nextafter

import pytest

import beetle
from beetle import log
from beetle.inputs.site_file import EMULATOR_SITE, dump
from beetle.log.replay import replay
from beetle.operator.board.emulation import simulated_robot
from hw_interface.spinal import link
from hw_interface.spinal.emulator.server import Emulator
from hw_interface.spinal.emulator.stepped import SteppedClock

pytestmark = pytest.mark.slow


def restless(flight):
    """A new trajectory at every tick, from the estimate, and a tool that gives way."""
    pose = beetle.Pose((0, 0, 0.8))
    while flight.time < 1:
        soft = beetle.Compliance((50.0, None, None))
        yield beetle.Reference(beetle.Trajectory.hold(pose), flight.time, compliance=soft)
        pose = beetle.Pose((flight.status.tool.position[0] + 0.01, 0, 0.8))


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    faults = [
        {"t": 0.2, "seconds": 0.05, "kind": "imu_garbage"},
        {"t": 0.5, "seconds": 0.2, "kind": "mocap_off"},
    ]
    out = tmp_path_factory.mktemp("replay")
    return log.read(beetle.run(restless, set={"faults": faults}, out=out, report=False).folder)


def rewritten(path, header, ticks):
    writer = log.LogWriter(path, header)
    for tick in ticks:
        writer.write(tick)
    writer.close()
    return path


def test_unchanged_code_gives_identical_commands(flown, command):
    assert any(tick.scored for tick in flown.ticks())
    status, out, _ = command("replay", flown.path)
    ticks = round(flown.result.sim_seconds * 100)
    assert (status, out) == (0, f"The commands of all {ticks} ticks are identical.\n")


def test_a_flight_over_the_serial_link_replays(command, tmp_path, monkeypatch):
    with simulated_robot() as robot, closing(Emulator(robot, EMULATOR_SITE)) as board:
        site = tmp_path / "site.yaml"
        site.write_text(dump(board.site))
        monkeypatch.setattr(link, "Clock", lambda: SteppedClock(board))
        monkeypatch.setattr(link, "HANG_SECONDS", 60)
        options = {"tuning": "default", "site": site, "yes": True, "out": tmp_path}
        result = beetle.run(restless, backend="spinal", **options)
    assert result.end == "completed"
    status, out, _ = command("replay", result.folder)
    assert status == 0 and out.endswith("are identical.\n")


def test_a_flight_in_gazebo_replays(gazebo, command, tmp_path):
    result = beetle.run(restless, backend="gazebo", out=tmp_path, report=False)
    assert result.end == "completed"
    status, out, _ = command("replay", result.folder)
    assert status == 0 and out.endswith("are identical.\n")


def test_one_bit_is_found_at_its_tick_in_a_log_with_no_truth(flown, command, tmp_path):
    ticks = [replace(tick, truth=None) for tick in islice(flown.ticks(), 400)]
    *others, last = ticks[350].command.servo
    changed = replace(ticks[350].command, servo=(*others, nextafter(last, 9)))
    ticks[350] = replace(ticks[350], command=changed)
    header = replace(flown.header, backend="spinal", plant=None, plant_values={})
    path = rewritten(tmp_path / "flight.mcap", header, ticks)
    status, out, _ = command("replay", path)
    assert status == 1 and out.startswith("Tick 350 is the first")
    assert [line.split()[0] for line in out.splitlines()[1:]] == ["servo_4"]
    status, out, _ = command("replay", path, "--tolerance", 1e-9)
    assert status == 0 and "400 ticks agree to" in out and "cut short" in out


def test_another_tuning_differs_once_the_robot_is_armed(flown, command):
    status, out, _ = command("replay", flown.path, "--tuning", "paper")
    armed = next(index for index, tick in enumerate(flown.ticks()) if tick.status.phase.armed)
    assert status == 1 and int(out.split()[1]) >= armed


def test_nan_is_beyond_any_tolerance(flown):
    found = replay(flown, lambda *_: beetle.Command(thrust=(nan, 0, 0, 0)), tolerance=1e9)
    assert (found.agreed, found.differences[0].name) == (0, "thrust_1")


@pytest.mark.parametrize(
    ("change", "count", "message"),
    [
        ({"law": "MyPid"}, 1, "flown by MyPid"),
        ({"tuning_values": {"retired": 1}}, 1, "--tuning"),
        ({"format": 99}, 1, "format 99"),
        ({}, 0, "no ticks"),
    ],
)
def test_what_cannot_be_replayed_says_why(flown, command, tmp_path, change, count, message):
    header = replace(flown.header, **change)
    path = rewritten(tmp_path / "flight.mcap", header, islice(flown.ticks(), count))
    status, _, error = command("replay", path)
    assert status == 2 and message in error
