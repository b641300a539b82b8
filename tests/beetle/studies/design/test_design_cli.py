"""`beetle design` as a user calls it."""

import json
from functools import partial
from math import sqrt

import pytest


@pytest.fixture
def design(command_line):
    return partial(command_line, "design")


def test_wrench_answers_for_the_shipped_robot(design):
    status, out, _ = design("wrench --force 0 0 -1 --rpy-deg 0 -180 0 --json")
    assert status == 0
    assert json.loads(out) == {"max": pytest.approx(4 * 23 + 3.0386 * 9.798, rel=2e-3)}


def test_wrench_answers_for_another_robot(design):
    _, out, _ = design("wrench --torque 0 0 1 --no-gravity --rotors 6 --arm-length 0.5 --json")
    assert json.loads(out)["max"] == pytest.approx(6 * 23 * sqrt(0.5**2 + 0.0165**2), rel=1e-4)


def test_json_holds_every_topic_with_null_where_the_robot_cannot_hover(design, tmp_path):
    _, out, _ = design("--mass 8 --step-deg 45 --json")
    data = json.loads(out)
    assert " ".join(data) == "format airframe propellers hover mount body world push allocation"
    upright = data["world"]["optimum"]["envelopes"][-2]["force_n"]
    assert upright[2] is None
    assert upright[-1] == pytest.approx(4 * 23 - 8 * 9.798, abs=0.2)
    assert not list(tmp_path.iterdir())


def test_the_page_and_the_summary_say_where_the_robot_cannot_hover(design, tmp_path):
    status, out, _ = design("world push --mass 8 --step-deg 45 --out here")
    page = (tmp_path / "here/design.html").read_text()
    assert status == 0
    assert "cannot hover" in out
    assert "nan" not in out
    assert page.count("<figure ") == 6


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--rotors 8", "propellers collide"),
        ("--mass 10", "cannot hover at any attitude"),
        ("world --rotors 3 --mass 5", "cannot hover at any attitude"),  # 69 N of thrust, 48 of lift
        ("--mass nan", "mass must be"),
        ("--tool spoon", "spoon"),
        ("body --step-deg 7", "divide 90"),
        ("envelop", "choose from"),
        ("hover --force 0 0 1", "for `wrench` only"),
        ("wrench", "either --force"),
        ("wrench --force 0 0 1 --torque 0 0 1", "either --force"),
        ("wrench --force 0 0 0", "must not be 0 0 0"),
        ("wrench --force 0 0 1 --rpy-deg inf 0 0", "finite"),
        ("wrench --force 0 0 1 --rpy-deg 90 0 0 --mass 7 --json", "cannot hover at roll 90°"),
    ],
)
def test_bad_input_gets_one_line_and_no_number(design, line, message):
    status, out, err = design(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
