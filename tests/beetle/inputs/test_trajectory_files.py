"""One motion, written as each format's own tools write it, must be read as that motion."""

import re
import shlex
from math import exp, hypot, pi
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import beetle
from beetle.errors import InputError
from beetle.flight.preparation import prepare
from beetle.inputs.overrides import Overrides
from beetle.inputs.scenario.loading import load

T = np.arange(101) / 50
P = np.column_stack([0.4 * T, 0.1 * T**2, 1 + 0.2 * T])
RPY = np.outer(T, [0.1, -0.2, 0.3])
XYZW = Rotation.from_euler("xyz", RPY).as_quat()
WXYZ = np.roll(XYZW, 1, axis=1)
KITTI = np.dstack([Rotation.from_quat(XYZW).as_matrix(), P]).reshape(-1, 12)
EUROC = "timestamp, " + ", ".join(
    [*(f"p_RS_R_{a} [m]" for a in "xyz"), *(f"q_RS_{a} []" for a in "wxyz"), "v_RS_R_x [m s^-1]"]
)
NS = {"delimiter": ",", "fmt": ["%d", *["%.9f"] * 7]}
PIECES = "duration," + "".join(f"{a}^{n}," for a in ("x", "y", "z", "yaw") for n in range(8))


def save(*columns, name="a.txt", **options):
    np.savetxt(name, np.column_stack(columns), **options)
    return name


def apart(pose, rpy):
    turn = Rotation.from_quat(pose.orientation, scalar_first=True)
    return (turn.inv() * Rotation.from_euler("xyz", rpy)).magnitude()


@pytest.fixture(autouse=True)
def _in_an_empty_folder(write):
    pass


@pytest.mark.parametrize(
    ("columns", "options", "angles"),
    [
        ((T + 1305031098.6659, P, XYZW), {}, 1),
        ((T, P, XYZW), {"header": "time and x y z, in m\ntimestamp tx ty tz qx qy qz qw"}, 1),
        ((T * 1e9 + 1.4e18, P, WXYZ, T), {"header": EUROC, "delimiter": ","}, 1),
        ((T * 1e9 + 1.4e18, P, WXYZ), NS, 1),
        ((T + 100, P, WXYZ), {"header": "time,px,py,pz,qw,qx,qy,qz"}, 1),
        ((P * 1e3, T * 1e3), {"header": "X [mm] Y [mm] Z [mm] Time (ms)", "comments": ""}, 0),
        ((T - 5, P, np.degrees(RPY)), {"header": "t;x;y;z;roll_deg;pitch_deg;yaw_deg"}, 1),
        ((T * 1e3 + 1.7e12, P), {"delimiter": "\t"}, 0),
        ((T * 1e6 + 5e7, P, RPY[:, 2]), {"delimiter": ", "}, [0, 0, 1]),
        ((T * 1e3, P * 100, T), {"header": "t x y z v\nms cm cm cm m/s", "comments": ""}, 0),
        ((T, P), {"header": "```csv\nt x y z\n- - - -", "footer": "```", "comments": ""}, 0),
        ((T, P, XYZW), {"header": "timestamp tx ty tz qx qy qz qw (camera to world, m)"}, 1),
        ((T, P, WXYZ), {"header": "Format of a row: time [s] x y z qw qx qy qz, at 50 Hz"}, 1),
        ((T, P, XYZW), {"header": "t x y z qx qy qz qw from a tracker", "comments": ""}, 1),
        ((T, KITTI), {}, 1),
        ((T, P, RPY[:, 2]), {"header": "t x y z heading"}, [0, 0, 1]),
        ((T, P, T, RPY[:, 2]), {"header": "t x y z heading yaw"}, [0, 0, 1]),
    ],
    ids=range(17),
)
def test_each_format_gives_the_same_motion(columns, options, angles):
    scenario = load(save(*columns, **options))
    path = scenario.route.trajectory
    assert (path.times[0], path.end_time, scenario.frame) == (0, pytest.approx(2), "cog")
    assert path.pose(1.5).position == pytest.approx((0.6, 0.225, 1.3), abs=1e-5)
    assert apart(path.pose(1.5), RPY[75] * angles) < 1e-5


def test_polynomial_pieces_each_count_from_their_own_start(write):
    def piece(seconds, *axes):
        return ",".join(map(str, [seconds, *(c for a in axes for c in [*a, *[0] * 8][:8]), ""]))

    rows = (
        piece(1, [0, 0, 0.2], [], [1], [0, 3]),
        piece(2, [0.2, 0.4], [0, 0, 0, 0.05], [1], [3, 3]),
    )
    for top in ([PIECES], []):
        path = load(write("a.csv", "\n".join([*top, *rows]))).route.trajectory
        assert path.end_time == 3
        assert path.at(0.503).acceleration == pytest.approx((0.4, 0, 0), abs=1e-6)
        assert path.at(2.005).position == pytest.approx((0.602, 0.05 * 1.005**3, 1))
        assert path.at(2.005).rate == pytest.approx((0, 0, 3))
        assert apart(path.pose(2), (0, 0, 6)) < 1e-9


def test_a_commented_header_keeps_the_frame_above_it(write):
    text = "child_frame_id,ee\n# time,px,py,pz,qw,qx,qy,qz\n0,0,0,1,1,0,0,0\n1,0,0,1,1,0,0,0"
    assert load(write("a.csv", text)).frame == "tool"


def test_a_late_start_is_not_waited_for_but_a_single_pose_is_held(write):
    late, early, single = (
        load(write("a.csv", f"t,x,y,z\n{rows}")).route.trajectory
        for rows in ("100,0,0,1\n101,0.9,0,1", "0,0,0,1\n1,0.9,0,1", "5,0,0,1")
    )
    assert late.knots == early.knots and single.end_time == 5


def test_a_scenario_may_still_be_called_txt(write):
    assert load(write("a.txt", "path: [{t: 1, position: [0, 0, 1]}]")).spec.path


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('t,x,y,z\n0,0,0,1.2\n"1,200",0.5,0,1.2', ":3: t: '1,200' is ambiguous"),
        ("t;x;y;z\n1.200;0;0;1\n1300;0,5;0;1", ":2: t: '1.200' is ambiguous"),
        ("0,0,0,1,1,0,0,0\n1,0,0,1,1,0,0,0", ":1: 8 columns and no header"),
        ("0 0 1\n0 0 2", ":1: 3 columns and no header"),
        ("t,x,y,z,qx,qy,qz\n0,0,0,1,0,0,0", ":1: the column 'qw' is missing"),
        ("t,x,y,z,q0,q1,q2,q3\n0,0,0,1,1,0,0,0", ":1: the column 'qw' is missing"),
        ("t,x [ft],y,z\n0,0,0,1", r":1: x \[ft\]: the unit must be"),
        ("t,x,y,z\n0,0,0,1\n4000,0,0,1", ":3: .*3600 s.*time_unit"),
        ("t,x,y,z\n", ": no rows"),
        (f"{PIECES}\n1e9{',0' * 32}", ":2: durations"),
        (f"{PIECES}\n9{',1e308' * 32}", ": too fast"),
        ('t,x,y,z\n0,0,0,1\n"1,200.5",0,0,1', ":3: t: .* no thousands separator"),
        ("t,x,y,z\ns,ft,ft,ft\n0,0,0,1", r":1: x \[ft\]: the unit must be"),
    ],
    ids=range(13),
)
def test_what_is_unclear_is_refused(write, text, message):
    with pytest.raises(InputError, match=f"^a.csv{message}"):
        prepare(write("a.csv", text))


@pytest.mark.parametrize(
    ("column", "value"),
    [(0, 0), (0, 1e6), (1, 3), (2, np.nan), (slice(4, 8), 0), (slice(4, 8), 0.5)],
)
def test_one_bad_sample_of_a_recording_is_left_out(column, value):
    table = np.column_stack([T, P, XYZW])
    table[40, column] = value
    scenario = prepare(save(table)).scenario
    assert scenario.route.trajectory.times == np.delete(T, 40).tolist()
    (warning,) = scenario.warnings
    assert warning.startswith("a.txt:41: ") and "1 of 101 rows left out" in warning


@pytest.mark.parametrize("row", [0, -1])
def test_a_recording_may_begin_or_end_with_a_lost_position(row):
    positions = P.copy()
    positions[row] = 0
    path = prepare(save(T, positions)).scenario.route.trajectory
    assert (len(path.times), path.times[0], path.end_time) == (100, 0, pytest.approx(1.98))


def test_many_bad_samples_are_refused():
    with pytest.raises(InputError, match=r"^a.txt:1: .*11 of 101 rows"):
        load(save(T, P + np.where(np.arange(101) % 10, 0, np.nan)[:, None]))


def test_noise_is_warned_of_and_smoothing_takes_it_out():
    noise = np.random.default_rng(0).normal(0, 0.006, P.shape)
    file = save(T, P + noise, XYZW * np.resize([1, -1], 101)[:, None])
    assert "smooth_s" in prepare(file).scenario.warnings[0]
    scenario = prepare(file, set=["smooth_s=0.1", "time_scale=2", "offset=[1, 0, 0.5]"]).scenario
    path = scenario.route.trajectory
    assert not scenario.warnings and path.end_time == 4
    assert path.at(2).position == pytest.approx((1.4, 0.1, 1.7), abs=0.006)
    assert path.at(2).velocity == pytest.approx((0.2, 0.1, 0.1), abs=0.05)
    assert apart(path.pose(2), RPY[50]) < 1e-3
    assert "time_scale 2.0; offset [1.0, 0.0, 0.5]; smooth_s 0.1" in scenario.notes[0]


def test_smoothing_has_a_gaussians_gain_and_no_delay():
    file = save(T, 0.1 * np.sin(2 * pi * T), P[:, 1:])
    path = prepare(file, set=["smooth_s=0.1"]).scenario.route.trajectory
    assert path.pose(1.25).position[0] == pytest.approx(0.1 * exp(-2 * (0.1 * pi) ** 2), rel=0.01)
    assert [path.pose(t).position[0] for t in (0, 1, 2)] == pytest.approx([0] * 3, abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "tuning", "words"),
    [
        (
            "1 1.5 0 1 0\n2 4 0 1 2\n3 8 0 1 2",
            "default",
            ":4: .*4 m/s and 2 rad/s.* --tuning agile",
        ),
        ("1 1.5 0 1 0\n2 22 0 1 0", "default", "20.5 m/s.* --set time_scale=20.5"),
        ("1 1.002 0 1 0", "default", "speed of 1.002 m/s"),
        ("0.1 0 0 1 3", "agile", "turn rate of 30 rad/s.* --set time_scale"),
        ("9 0 0 -2 0", "default", r"under the floor.*offset=\[0,0,3\]"),
    ],
)
def test_a_refusal_names_the_option_that_admits_the_file(command, rows, tuning, words):
    Path("a.txt").write_text(f"0 0 0 1 0\n{rows}")
    line = "run", "a.txt", "--check", "--tuning", tuning
    status, _, err = command(*line)
    assert status == 2 and re.search(words, err)
    assert command(*line, *shlex.split(err.rpartition(" with ")[2]))[0] == 0


@pytest.mark.slow
def test_agile_follows_a_planners_sparse_rows_at_4_m_s_and_through_a_fast_turn():
    """A lemniscate with rows 0.25 s apart, which begins with a roll of 90° in the first two."""
    t = np.arange(29) / 4
    phase = 2 * pi * (t / 7 - np.sin(2 * pi * t / 7) / (2 * pi))
    positions = np.column_stack([2.3 * np.sin(phase), 0.4 * np.sin(2 * phase), 1.2 + 0 * t])
    roll = np.interp(t, [0, 0.25, 2], [0, pi / 2, 0])
    file = save(t, positions, roll, header="t x y z roll")
    with pytest.raises(InputError, match=r"peaks at 3.98 m/s and 6.28 rad/s.*--tuning agile"):
        prepare(file)
    result = beetle.run(file, tuning="agile", out=None)
    assert result.passed and hypot(*result.rmse.position_m) < 0.05


def test_kitti_poses_come_at_ten_a_second_and_may_be_a_cameras():
    file = save(KITTI)
    scenario = load(file)
    assert "10 a second" in scenario.notes[0] and "axes=y_down" in scenario.warnings[0]
    assert scenario.route.trajectory.pose(7.5).position == pytest.approx(P[75])
    assert apart(scenario.route.trajectory.pose(7.5), RPY[75]) < 1e-6
    # A camera that has gone 2 m ahead, 1 m right and 3 m up, and has turned to its right.
    Path(file).write_text("1 0 0 0 0 1 0 0 0 0 1 0\n0 0 1 1 0 1 0 -3 -1 0 0 2\n")
    scenario = load(file, Overrides.parse(["axes=y_down"]))
    end = scenario.route.trajectory.pose(0.1)
    assert end.position == (2, -1, 3) and apart(end, (0, 0, -pi / 2)) < 1e-6
    assert not scenario.warnings
    Path(file).write_text("1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 0 0 1 0 0 0 0 -1 0\n")
    with pytest.raises(InputError, match=r"a\.txt:2: the matrix is not a rotation"):
        load(file)


def test_a_climb_with_z_down_stays_a_climb_by_the_advice(command, write):
    write("a.csv", "t,x,y,z,heading\n0,0,0,0,0.5\n4,0.8,0.4,-1.2,0.5\n")
    status, _, err = command("run", "a.csv", "--check")
    assert status == 2 and "z may point down" in err
    options = shlex.split(err.rpartition(" with ")[2])
    path = prepare("a.csv", set=options[1::2]).scenario.route.trajectory
    assert np.subtract(path.pose(4).position, path.pose(0).position) == pytest.approx(
        (0.8, -0.4, 1.2)
    )
    assert apart(path.pose(2), (0, 0, -0.5)) < 1e-6


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ((5, 5, 5, 5), ":2: this waypoint and 1 more are never flown"),
        ((0, 2, 2, 2), ":3: this waypoint and 1 more are never flown"),
        ((0, 0, 0, 4), ":2: this waypoint is never flown"),
        ((0, 2, 2, 4), None),  # a step
    ],
)
def test_waypoints_that_are_never_flown_are_warned_of(write, times, words):
    rows = list(zip(times, (0, 1, 2, 0), strict=True))
    write("a.txt", "".join(f"{t} {x} 0 1\n" for t, x in rows))
    write(
        "a.yaml",
        "path: [" + ",\n".join(f"{{t: {t}, position: [{x}, 0, 1]}}" for t, x in rows) + "]",
    )
    for file in ("a.txt", "a.yaml"):
        warnings = load(file).warnings
        assert [file + words in one for one in warnings] == [True] if words else not warnings


@pytest.mark.slow
def test_that_warning_is_in_the_results_notes(write):
    write("a.txt", "0.1 0 0 1\n0.1 1 0 1\n0.1 0 0 1\n")
    assert any("never flown" in note for note in beetle.run("a.txt", out=None).notes)


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
def test_a_file_of_one_long_line_is_refused_unread(write, name):
    write(name, "1.5," * 1_000_000)
    with pytest.raises(InputError, match=":1: the line is longer than the limit"):
        load(name)
