"""What is refused before take-off, and what tuning files and --set change."""

import pytest
from sim_worlds import FLOOR

from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.inputs import tuning_file

START = "path:\n  - {t: 0, position: [0, 0, 1.2]}\n"
HOLD = START + "  - {t: 5}\n"
LAB = """robot,beetle1
frame_id,cog
child_frame_id,ee
time,px,py,pz,vx,vy,vz,qw,qx,qy,qz,control effort
0.0,0.0,0.0,1.0,0,0,0,1.0,0,0,0,7.5
0.5,0.25,0.0,1.0,0,0,0,-1.0,0,0,0,7.5
2.5,0.25,0.001,1.5,0,0,0,0.8,0.6,0,0,7.5
"""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HOLD + "  - {t: 4}", ":4: time runs backwards"),
        (HOLD + "  - {t: 3601}", ":4: .*3600"),
        (START, ":2: the last time .* must be above 0"),
        ("path:\n  - {t: 5}", ":2: the first row needs a position"),
        (HOLD + "  - {t: 9, position: [0, 0, -0.5]}", ":4: .* under the floor"),
        # The tool is in the air, but the body hangs 0.38 m below it.
        (HOLD + "  - {t: 9, position: [0, 0, 0.3]}", r":4: .* 0.08\d* m under the floor"),
        # Both ends are inverted and clear; halfway the body is underneath.
        (
            "path:\n  - {t: 0, position: [0, 0, 0.3], rpy_deg: [180, 0, 0]}\n"
            "  - {t: 20, turn_deg: [360, 0, 0]}",
            ":3: .* under the floor",
        ),
        (HOLD + "  - {t: 6, position: [2, 0, 1.2]}", ":4: a speed of 2 m/s is past the bound"),
        (HOLD + "  - {t: 6, turn_deg: [0, 0, 720]}", ":4: a turn rate of 12.6 rad/s"),
        (HOLD + "  - {t: 6, turn_deg: [300, 0, 0]}", ":4: a speed of 1.37 m/s"),  # of the body
        (HOLD + "  - {t: 5, position: [99, 0, 1]}", ":4: .* outside the flight volume"),
        (HOLD + "  - {t: 6, position: [1e308, 0, 1]}", ":4: "),
        (HOLD + "  - {t: 6, position: ['nan', 0, 1]}", ":4: .*finite"),
        (HOLD + "  - {t: 6, rpy: [0, 0, 0]}", ":4: .*did you mean 'rpy_deg'"),
        (HOLD + "  - {t: 6, rpy_deg: [0, 0, 0], turn_deg: [0, 0, 1]}", ":4: .*not both"),
        (HOLD + "faults:\n  - {t: 1, seconds: 1, kind: mocap_of}", ":5: .*'mocap_off'"),
        (HOLD + "pushes:\n  - {t: 1, seconds: 1, froce: [1, 0, 0]}", ":5: .*mean 'force'"),
        (HOLD + "pushes:\n  - {t: 1, seconds: -1}", ":5: .*seconds must be"),
        (HOLD + "expect: {from: 7}", ":4: from 7 s, but the scored part ends at 5 s"),
        (HOLD + "expect: {min_object_travel: 1}", ":4: nothing in this world can move"),
        (HOLD + "tool: hammer", ":4: unknown tool 'hammer'; tools: ball, brush"),
        (HOLD + "world: moon", ":4: unknown world 'moon'"),
        (HOLD + "world: moon.sdf", ":4: world: no such file"),
        (HOLD + "script: a.py", ":4: .*exactly one of"),
        (HOLD + "params: {a: 1}", ":4: params is for a script"),
        (HOLD + "format: 2", ":4: format"),
        ("tool: ball", ": .*exactly one of"),
    ],
)
def test_a_bad_scenario_is_named_by_file_and_line(write, text, message):
    with pytest.raises(InputError, match="^s.yaml" + message):
        prepare(write("s.yaml", text))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def script(flight)\n", "s.py:1: "),
        ("import nothing_like_it", "s.py:1: ModuleNotFoundError"),
        ("x = 1", "s.py: has no function"),
        ("def script(flight):\n    return 1", "s.py: .*must be a generator"),
        ("def script(flight):\n    yield from ()", "s.py: the script yields nothing"),
        ("def script(flight):\n    yield 3", "s.py:2: yielded 3, not a Reference"),
        ("def script(flight):\n    yield flight.params['x']", "s.py:2: KeyError"),
        (
            "from beetle import *\ndef script(flight):\n"
            "    yield Reference(Trajectory.hold(Pose((0, 0, -1))))",
            "s.py: .* under the floor",
        ),
    ],
)
def test_a_script_that_gives_no_start_is_bad_input(write, source, message):
    with pytest.raises(InputError, match="^" + message):
        prepare(write("s.py", source))


@pytest.mark.parametrize(
    "content",
    [
        LAB,
        LAB.encode("utf-8-sig"),
        LAB.replace("\n", "\r\n").encode("utf-16"),
        LAB.replace("0.001", "1e-3") + "\n\n,,,,\n",
        LAB.replace(",", ";"),
        LAB.replace(",", ";").replace(".", ","),
        LAB.replace(",", "\t"),
        LAB.replace("ee\n", "ee,,,,,,,,,,\n"),
    ],
    ids=range(8),
)
def test_the_labs_csv_is_interpolated_however_it_was_saved(write, content):
    write("paths/lab.csv", content)
    setup = prepare(write("paths/s.yaml", "csv: lab.csv"))
    trajectory = setup.scenario.route.trajectory
    assert setup.mission.first.frame == "tool"
    assert trajectory.at(0.25).rate == (0, 0, 0)  # q to -q is no turn
    assert trajectory.pose(1.5).position == pytest.approx((0.25, 0.0005, 1.25))
    assert trajectory.pose(1.5).orientation == pytest.approx((0.9**0.5, 0.1**0.5, 0, 0))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5,0.25", "0.5,nan", ":6: px: 'nan' is not a finite"),
        ("0.5,0.25", "#N/A,0.25", ":6: time: '#N/A'"),
        ("2.5,", "0.4,", ":7: time runs backwards"),
        ("0.5,0.25", "0.5,1.5", ":6: a speed of 3 m/s"),
        ("0.001,1.5", "0.001,-0.1", ":7: .* under the floor"),
        ("0.8,0.6", "0,0", ":7: the quaternion's length is 0"),
        ("0.6,0,0,7.5", "0.6", ":7: 9 values under 12"),
        (",qz,", ",qy,", ":4: the column 'qy' is repeated"),
        (",ee", ",tip", ":3: child_frame_id must be"),
    ],
)
def test_a_bad_csv_is_named_by_file_and_line(write, old, new, message):
    with pytest.raises(InputError, match="^lab.csv" + message):
        prepare(write("lab.csv", LAB.replace(old, new)))


def test_set_reaches_scenario_params_tuning_and_plant():
    texts = ["tool=fork", "params.period=40", "expect.end=crashed", "plant.rotor_gains.1=5e-1"]
    setup = prepare("lemniscate", set=[*texts, "tuning.nmpc.weights.position=[1, 2, 3]"])
    assert setup.mission.first.trajectory.end_time == 40
    assert setup.scene.robot.mass == pytest.approx(3.0756, abs=1e-4)  # the lab's, with the fork
    assert setup.header.scenario_values["expect"]["end"] == "crashed"
    assert setup.plant.rotor_gains == (1.04, 0.5, 1.025, 1.035)  # the rest are `measured`'s
    assert setup.tuning.nmpc.weights.position == (1, 2, 3)
    assert tuning_file.from_values(setup.header.tuning_values) == setup.tuning
    again = prepare("lemniscate", set=setup.header.overrides)
    assert again.header == setup.header


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": ["plant.mas_scale=1"]}, "--set plant.mas_scale: .*mean 'mass_scale'"),
        ({"set": ["plant.mass_scale=0"]}, "--set plant.mass_scale: mass_scale must lie"),
        ({"set": {"plant.mass_scale": float("nan")}}, "--set plant.mass_scale: NaN is not"),
        ({"set": ["tuning.nmpc.limits.rate=-1"]}, "--set tuning.nmpc.limits.rate: .*above 0"),
        ({"set": ["tuning.nmcp.substeps=1"]}, "--set tuning.nmcp.substeps: .*mean 'nmpc'"),
        ({"set": ["path.7.t=1"]}, "--set path.7.t: path has items 0 to 1"),
        ({"set": ["tool"]}, "--set tool: expected KEY=VALUE"),
        ({"tuning": "best"}, "no tuning 'best'"),
        ({"plant": "real"}, "no plant 'real'"),
        ({"seed": -1}, "a seed is a whole number"),
        ({"backend": Backend("spinal")}, "name one with --tuning"),
        ({"backend": Backend("spinal"), "plant": "ideal"}, "not the real robot"),
        (
            {"backend": Backend("spinal"), "set": ["pushes=[{t: 1, seconds: 1}]"]},
            "pushes are for simulation",
        ),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        prepare("hover", **options)


def test_an_option_of_another_backend_is_refused():
    with pytest.raises(InputError, match="--port is for --backend spinal"):
        Backend("embedded", port="somewhere")


def test_a_tuning_file_changes_only_what_it_names(write):
    write("t/one.yaml", "base: paper\nnmpc:\n  limits: {velocity: 2.5}")
    mine = tuning_file.load(write("t/two.yaml", "base: one.yaml\nnmpc: {substeps: 3}"))
    paper = tuning_file.load("paper")
    assert (mine.nmpc.limits.velocity, mine.nmpc.substeps) == (2.5, 3)
    assert (mine.nmpc.limits.rate, mine.wrench) == (paper.nmpc.limits.rate, paper.wrench)
    fast = write("s.yaml", HOLD + "  - {t: 6, position: [2, 0, 1.2]}")
    assert prepare(fast, tuning="t/two.yaml").scenario.route.trajectory.at(5.5).velocity[0] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("base: t.yaml", ":1: base leads back"),
        ("base:", ":1: base is empty"),
        ("bsae: default", ":1: .*did you mean 'base'"),
        ("nmpc: {substeps: 2}", ": .*begin with `base: default`"),
        ("base: default\nnmpc:\n  substep: 2", ":3: .*did you mean 'substeps'"),
        ("base: default\nnmpc:\n  limits: {rate: 0}", ":3: .*rate must be finite and above 0"),
    ],
)
def test_a_bad_tuning_file_is_named_by_file_and_line(write, text, message):
    with pytest.raises(InputError, match="^t.yaml" + message):
        tuning_file.load(write("t.yaml", text))


def test_a_world_is_found_beside_its_scenario(write):
    write("lab/room.sdf", f"<sdf><world name='w'><gravity>0 0 -9.5</gravity>{FLOOR}</world></sdf>")
    assert prepare(write("lab/s.yaml", HOLD + "world: room.sdf")).scene.robot.gravity == 9.5
