"""What is written is tested, or else warned of; and names may be in any letter case."""

import pytest

import beetle
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.inputs.scenario.loading import load, shipped

HOLD = "path:\n- {t: 0, position: [0, 0, 1.2], rpy_deg: [0, 0, 0]}\n- {t: 2}\n"
SCRIPT = """
from beetle import Pose, Reference, Trajectory
def script(flight):
    while flight.time < 0.1:
        yield Reference(Trajectory.hold(Pose((0, 0, 0.8))), frame="cog")
"""


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (HOLD + "faults: [{t: 200, seconds: 1, kind: imu_off}]", "s.yaml:4: the fault at t = 200"),
        (HOLD + "pushes: [{t: 2, seconds: 1, force: [1, 0, 0]}]", "s.yaml:4: the push at t = 2"),
        (HOLD + "expect:\n  position_rmse_m:", "s.yaml:5: position_rmse_m is blank"),
        (HOLD + "expect:", "s.yaml:4: expect is blank"),
        (HOLD + "expect: {position_rmse_m: 1, from: 1}", "s.yaml:4: `from` changes nothing"),
        (HOLD.replace("t: 2", "t: 6, rpy_deg: [0, 0, 270]"), "s.yaml:3: rpy_deg takes the short"),
        ("csv: cog.csv\nframe: tool", "s.yaml:2: frame: tool overrides the cog of cog.csv"),
        ("script: s.py\nframe: tool", "s.yaml:2: frame: tool overrides the cog of s.py"),
        ("csv: yaw.csv", "yaw.csv:3: yaw changes by over half a turn"),
        ("csv: ned.csv", "ned.csv:1: frame_id is 'ned'"),
    ],
)
def test_what_would_not_be_tested_is_warned_of(write, text, start):
    write("s.py", SCRIPT)
    for name, top, yaw in (("cog", "child_frame_id,cog\n", 0), ("ned", "frame_id,NED\n", 0)):
        write(f"{name}.csv", f"{top}t,x,y,z,yaw\n0,0,0,1,0\n9,0,0,1,{yaw}")
    write("yaw.csv", "t,x,y,z,yaw\n0,0,0,1,0\n9,0,0,1,90")
    (warning,) = prepare(write("s.yaml", text)).scenario.warnings
    assert warning.startswith(start)


def test_no_shipped_scenario_is_warned_of():
    assert [warning for name in shipped() for warning in load(name).warnings] == []


@pytest.mark.slow
def test_the_notes_hold_each_warning_once_and_a_fault_that_a_script_never_reached(write):
    write("s.py", SCRIPT)
    text = "script: s.py\nframe: tool\nfaults: [{t: 200, seconds: 1, kind: imu_off}]"
    conflict, late = beetle.run(write("s.yaml", text), out=None).notes
    assert conflict.startswith("warning: s.yaml:2: frame")
    assert late.startswith("warning: s.yaml:3: the fault at t = 200 s")


def test_names_in_any_letter_case(write):
    keys = "tool: ball\nworld: empty\nplant: ideal\nrobot: beetle_art_omni\nframe: cog\n"
    keys += "faults: [{t: 1, seconds: 1, kind: mocap_off}]\nexpect: {end: mocap_lost}"
    shouted = keys
    for name in ["ball", "empty", "ideal", "beetle_art_omni", "cog", "mocap_off", "mocap_lost"]:
        shouted = shouted.replace(f": {name}", f": {name.title()}")
    plain, other = (prepare(write("s.yaml", HOLD + text)).header for text in (keys, shouted))
    assert other.scenario_values == plain.scenario_values
    header = prepare("Hover", backend=Backend("Embedded"), tuning="PAPER", plant="Ideal").header
    names = header.scenario, header.backend, header.tuning, header.plant
    assert names == ("hover", "embedded", "paper", "ideal")
    assert beetle.load_robot("BEETLE_ART_OMNI", "Fork").mass == beetle.load_robot(tool="fork").mass


def test_a_file_of_exactly_that_name_comes_before_a_shipped_name(write):
    write("Paper", "base: Default\nnmpc: {centre: CoG}")
    assert prepare("hover", tuning="Paper").tuning.nmpc.inputs == "rates"
