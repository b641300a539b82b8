"""`beetle import`, on bags of a flight whose every figure is known in closed form."""

import csv
import sqlite3
import tracemalloc
from contextlib import closing
from math import hypot, nan

import lab_bags
import pytest
from lab_bags import FIELDS, attitude, place, servo, stamp
from mcap.reader import make_reader
from pytest import approx

from beetle import load_robot, log
from beetle.log.bags.storage import open_bag
from beetle.viz.scene import scenery_of
from hw_interface.model.scene import load_scene


@pytest.fixture(scope="module")
def robot():
    return load_robot()


@pytest.fixture(scope="module")
def messages(robot):
    return list(lab_bags.flight(robot))


@pytest.fixture
def take(command, tmp_path):
    """Writes a bag and imports it: (exit status, all that was said, the log if there is one)."""

    def run(messages, *words, bag=None, **options):
        bag = bag or lab_bags.write(tmp_path / "flight.bag", messages, **options)
        status, out, err = command("import", bag, "--out", tmp_path / "out", *words)
        written = (tmp_path / "out" / "flight.mcap").exists()
        return status, out + err, log.read(tmp_path / "out") if written else None

    return run


def without(messages, *topics):
    return [message for message in messages if message[0] not in topics]


def changed(messages, topic, change):
    return [(n, t, values | change(t) if n == topic else values) for n, t, values in messages]


def at(imported, time):
    return next(tick for tick in imported.ticks() if tick.time >= time - 1e-9)


def check_tick(imported, robot):
    tick = at(imported, 1.0)
    assert tick.command.thrust == approx((8, 7.25, 7.5, 7.75))
    assert tick.command.servo == approx(servo(1.0))
    assert [sample.time for sample in tick.sensors.imu] == approx([0.995, 1.0], abs=1e-5)
    assert (*tick.sensors.imu[1].acc, *tick.sensors.imu[1].gyro) == approx(
        (0.1, 1, 9.8, 0.01, 0.02, -1)
    )
    (seen,) = tick.sensors.mocap
    assert seen.position == approx(place(1.0, robot.imu_position))
    assert seen.orientation == approx(attitude(1.0).as_quat(scalar_first=True))
    assert tick.sensors.servo == approx(servo(0.96), abs=1e-3)
    assert tick.status.state.position == approx(place(1.0), abs=1e-5)
    assert tick.tool.position == approx(place(1.0, robot.tool_position), abs=1e-5)
    return tick


def test_an_import_has_the_viewers_channels_and_the_tool_that_was_named(take, messages):
    imported = take(messages, "--tool", "fork")[2]
    assert imported.scenery() == scenery_of(load_scene(tool="fork"))
    with imported.path.open("rb") as file:
        topics = {channel.topic for channel in make_reader(file).get_summary().channels.values()}
    assert topics >= {"/tick", "/tf", "/robot", "/reference", "/events"}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"form": "bz2", "prefix": "/lab/beetle_omni/", "upstream": True},
        {"form": "lz4", "prefix": "/", "recorder_ahead": 3.2567},
        {"form": "sqlite3"},
        {"form": "mcap"},
        {"form": "zstd"},
    ],
    ids=lambda options: options.get("form", "ros1"),
)
def test_every_form_of_bag_gives_the_flight(take, messages, robot, options):
    status, _, imported = take(messages, **options)
    tick = check_tick(imported, robot)
    assert (tick.sensors.rpm, tick.sensors.volts) == ((7001, 7002, 7003, 7004), 24.5)
    assert tick.status.external.force == approx(attitude(1.0).apply([0, 0, 2]), abs=1e-5)
    assert tick.status.external.torque == approx(attitude(1.0).apply([0.5, 0, 0]), abs=1e-5)
    assert (status, imported.result.end) == (0, "completed")
    # A reference held for its 50 ms would be 10 mm and 0.9° out.
    assert imported.result.rmse.position_m == approx((0.03, 0.04, 0), abs=1e-4)
    assert imported.result.rmse.attitude_deg == approx((0, 2, 0), abs=1e-3)


def test_the_boards_servo_targets_stand_in_for_gimbals_ctrl(take, messages):
    status, said, imported = take(without(messages, "gimbals_ctrl"))
    assert status == 0 and "the board's counts" in said
    assert at(imported, 1.0).command.servo == approx(servo(1.0), abs=1e-3)


def test_a_refused_bag_lists_its_topics(take, messages):
    status, said, _ = take(without(messages, "gimbals_ctrl", "servo/target_states"))
    assert status == 2 and "its topics are /beetle1/battery_voltage_status, /beetle1/esc" in said


def test_the_phases_and_the_scored_part_are_the_labs(take, messages):
    _, said, imported = take(messages)
    phases = [at(imported, time).status.phase for time in (0.2, 0.6, 1.2, 1.7, 1.85, 1.95)]
    assert phases == ["takeoff", "approach", "track", "approach", "land", "done"]
    assert [at(imported, time).reference.frame for time in (0.6, 1.2)] == ["cog", "tool"]
    assert at(imported, 1.95).command.thrust == (0, 0, 0, 0)
    assert "from 0.80 to 1.50 s" in said
    assert at(imported, 0.2).sensors.rpm is None  # its checksum was bad
    assert "esc_telem: 1 of 200" in said


def test_report_and_export_take_it_and_replay_says_why_not(take, messages, command, tmp_path):
    take(messages, "--from", 1, "--until", 1.2)
    assert command("report", tmp_path / "out")[0] == 0
    assert command("export", tmp_path / "out", "--csv", tmp_path / "a.csv")[0] == 0
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    scored = [row for row in rows if row["scored"] == "1"]
    assert (len(scored), scored[0]["t"], scored[0]["model_fx"]) == (21, "0.0", "")
    status, _, err = command("replay", tmp_path / "out")
    assert status == 2 and "not beetle's controller" in err


@pytest.mark.parametrize("kept", ["mocap/pose", "uav/cog/odom", "uav/baselink/odom"])
def test_any_one_pose_and_either_servo_topic_will_do(take, messages, robot, kept):
    poses = {name for name in lab_bags.TYPES if name.endswith(("odom", "pose"))} - {kept}
    _, said, imported = take(without(messages, *poses, "joint_states", "esc_telem"))
    assert check_tick(imported, robot).sensors.rpm is None
    assert "no /beetle1/esc_telem" in said
    assert ("no /beetle1/mocap/pose" in said) == (kept != "mocap/pose")


def test_with_no_word_from_the_lab_the_nearer_point_is_scored(take, messages, tmp_path):
    _, said, imported = take(without(messages, "set_ref_traj", "flight_state"))
    assert "the tool is scored" in said and imported.result.end == "cut_short"
    assert hypot(*imported.result.rmse.position_m) == approx(0.05, abs=5e-4)
    _, _, imported = take(None, "--frame", "cog", bag=tmp_path / "flight.bag")
    assert hypot(*imported.result.rmse.position_m) > 0.2
    assert (tmp_path / "out" / "earlier" / "001" / "flight.mcap").exists()


def test_a_step_of_the_reference_stays_a_step(take, messages):
    def stepping(time):
        return {"poses": [lab_bags.pose([0, 0, 1 + (time >= 1)], [1, 0, 0, 0])]}

    _, _, imported = take(changed(messages, "nmpc/viz_ref", stepping))
    assert [at(imported, time).target.position[2] for time in (0.99, 1.0)] == [1, 2]


def test_a_board_that_counts_from_its_boot_is_set_by_its_arrivals(take, messages, robot):
    booted = changed(messages, "imu", lambda t: {"stamp": stamp(t + 30 - lab_bags.EPOCH)})
    _, said, imported = take(booted)
    check_tick(imported, robot)
    assert "imu is stamped by a clock" in said


def test_jitter_neither_drops_nor_repeats_a_command(take, messages):
    shaken = [(n, t + 0.003 * (round(t * 100) % 3 - 1), values) for n, t, values in messages]
    _, _, imported = take(sorted(shaken, key=lambda message: message[1]))
    thrusts = [tick.command.thrust[0] for tick in imported.ticks()][10:150]
    assert thrusts == approx([thrusts[0] + n / 100 for n in range(140)], abs=1e-5)


@pytest.mark.parametrize(("state", "end"), [(0, "never_airborne"), (0x11, "forced_landing")])
def test_the_ending_is_named(take, messages, state, end):
    _, _, imported = take(changed(messages, "flight_state", lambda _: {"data": state}))
    assert (imported.result.end, imported.result.passed) == (end, False)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: without(m, "imu"), "no message on /beetle1/imu"),
        (lambda m: without(m, "four_axes/command"), "no message on /beetle1/four_axes/command"),
        (lambda m: [*m, ("/b2/four_axes/command", 1, {})], "--namespace /b2 or /beetle1"),
        (lambda m: changed(m, "four_axes/command", lambda _: {"base_thrust": [1] * 6}), "--robot"),
        (lambda m: changed(m, "gimbals_ctrl", lambda _: {"position": [nan] * 4}), "gimbals_ctrl"),
        (lambda m: [*m, ("imu", 1e6, {})], "was the clock set"),
        (lambda m: [], "no message on /four_axes/command"),
    ],
)
def test_a_bag_that_makes_no_log_is_refused_by_its_cause(take, messages, spoil, cause):
    status, said, imported = take(spoil(messages[:300]))
    assert (status, imported) == (2, None) and cause in said


def test_a_namespace_picks_one_robot_of_several(take, messages, robot):
    other = [(f"/b2/{name}", time, {}) for name, time, _ in messages[:100]]
    check_tick(take([*other, *messages], "--namespace", "beetle1")[2], robot)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[: len(data) // 2], "rosbag reindex"),
        (lambda data: data[:4400] + bytes(200) + data[4600:], "damaged"),
        (lambda data: b"t,x\n", "not a bag"),
        (lambda data: b"", "not a bag"),
    ],
)
def test_a_damaged_file_is_refused(take, messages, tmp_path, spoil, cause):
    bag = lab_bags.write(tmp_path / "a.bag", messages[:600], form="bz2")
    bag.write_bytes(spoil(bag.read_bytes()))
    status, said, imported = take(None, bag=bag)
    assert (status, imported) == (2, None) and cause in said


def test_a_ros_2_bag_without_definitions_takes_them_from_files(take, messages, robot, tmp_path):
    bag = lab_bags.write(tmp_path / "old", messages, form="sqlite3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM message_definitions")
    status, said, _ = take(None, bag=bag)
    assert status == 2 and "--definitions" in said
    for name, lines in FIELDS.items():
        (tmp_path / f"{name}.msg").write_text("\r\n".join(lines))
    check_tick(take(None, "--definitions", tmp_path, bag=bag)[2], robot)


def test_the_index_of_a_ros_1_bag_is_not_held_whole(tmp_path):
    def peak(count):
        volts = (("battery_voltage_status", n / 1000, {"data": 24}) for n in range(count))
        path = lab_bags.write(tmp_path / f"{count}.bag", volts)
        tracemalloc.start()
        try:
            with open_bag(path) as bag:
                assert sum(1 for _ in bag.read(bag.counts)) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(11_000) < 1.2 * peak(5500)  # both have more chunks than are cached
