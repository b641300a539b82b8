"""A tool's jaws on the ground: their SDF, their law, and what refuses them."""

import re
from dataclasses import replace
from math import asin, cos, nan

import pytest
from sim_worlds import run, solid, world_file

from beetle import InputError, Pose, Wrench, rotation
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.operator.board.emulation import simulated_robot
from controller.types.signals import TICK, Command
from hw_interface.link import LinkError
from hw_interface.model.plant import PLANTS
from hw_interface.model.robots.finding import MODEL
from hw_interface.model.scene import load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.sim.crash import LYING_TICKS, CrashDetector
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.clearance import least_clearance
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from hw_interface.sim.tool_contact import ToolContact
from hw_interface.world_state import Contact

LEFT, RIGHT = "beetle::finger_left", "beetle::finger_right"
STROKE, SPEED = 0.055, 0.05


def edited(folder, *changes):
    text = (MODEL / "tools" / "gripper.sdf").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "mine.sdf").write_text(text)
    return folder / "mine.sdf"


def opened(tool="gripper", world="empty", plant=PLANTS["ideal"]):
    scene = load_scene(world, tool, plant)
    link = SimulatedLink(EmbeddedEngine(scene), scene, plant, 0)
    link.open()
    return link, scene


def jaws_after(link, grip, seconds):
    run(link, Command(grip=grip), round(seconds / TICK))
    return [link.truth.joints[f"beetle::jaw_{side}"] for side in ("left", "right")]


def test_jaws_move_at_their_speed_to_the_share_asked_for_and_none_leaves_them():
    link, _ = opened(plant=replace(PLANTS["ideal"], command_delay=0.1))
    assert jaws_after(link, 0.8, 0.1) == pytest.approx([0, 0], abs=1e-5)
    assert jaws_after(link, 0.8, 0.4) == pytest.approx([0.4 * SPEED] * 2, abs=5e-4)
    assert jaws_after(link, None, 1) == pytest.approx([0.8 * STROKE] * 2, abs=1e-5)
    truth = link.truth
    left, right = (truth.bodies[name].position for name in (LEFT, RIGHT))
    assert left[1] - right[1] == pytest.approx(0.2 * 2 * STROKE, abs=1e-4)
    middle = rotation.scaled(rotation.add(left, right), 0.5)
    assert middle == pytest.approx(truth.physical_tool.position, abs=1e-4)
    assert truth.object is None
    assert jaws_after(link, 0, 1.2) == pytest.approx([0, 0], abs=1e-5)


def test_revolute_jaws_press_with_their_torque(tmp_path):
    """Each pad turns about a pivot 6 cm below it, and its top edge meets a block."""
    tool = edited(
        tmp_path,
        ('type="prismatic">', 'type="revolute"><pose>0 0 -0.06 0 0 0</pose>'),
        ("<xyz>0 1 0</xyz>", "<xyz>-1 0 0</xyz>"),
        (
            "0.055</upper><effort>40</effort><velocity>0.05",
            "1</upper><effort>1</effort><velocity>2",
        ),
    )
    block = solid("left", "0.1 0.01 0.06", "0 0.035 0.44")
    block += solid("right", "0.1 0.01 0.06", "0 -0.035 0.44")
    slippery = "</geometry><surface><friction><ode><mu>0</mu></ode></friction></surface>"
    block = block.replace("</geometry>", slippery)
    placed = "<include><uri>model://beetle_art_omni</uri></include>"
    link, _ = opened(tool, world_file(tmp_path, block + placed))
    angle = asin(0.015 / 0.085)
    lever = 0.085 * cos(angle)
    assert jaws_after(link, 1, 1) == pytest.approx([angle] * 2, abs=0.003)
    forces = {one.first: one.force[1] for one in link.truth.contacts if not one.involves("floor")}
    assert forces == pytest.approx({LEFT: 1 / lever, RIGHT: -1 / lever}, rel=0.02)


def test_one_blocked_jaw_stops_the_other_and_is_no_part_of_the_clearance(tmp_path):
    block = solid("block", "0.1 0.01 0.02", "0 0.03 0.42")
    placed = "<include><uri>model://beetle_art_omni</uri></include>"
    weak = edited(tmp_path, ("<effort>40", "<effort>2"))  # or it would tip the robot
    link, scene = opened(weak, world_file(tmp_path, block + placed))
    assert jaws_after(link, 1, 1.5) == pytest.approx([0.02, 0.02], abs=0.001)
    (touch,) = (one for one in link.truth.contacts if one.involves("block"))
    assert (touch.first, touch.force[1]) == (LEFT, pytest.approx(2, rel=0.02))
    assert least_clearance(scene, [link.truth], "block") == pytest.approx(0.41 - 0.275, abs=0.001)


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("<effort>40</effort>", "", "needs a positive <effort>"),
        ("<velocity>0.05", "<velocity>0", "needs a positive <velocity>"),
        ("<upper>0.055</upper>", "", "needs a <lower> limit"),
        ("<upper>0.055", "<upper>0", "needs a <lower> limit"),
        ("<lower>0", "<lower>0.01", "starts at 0, which is outside"),
    ],
)
def test_a_jaw_that_cannot_be_driven_is_refused_with_its_line(tmp_path, old, new, problem):
    with pytest.raises(SdfError, match=rf"mine.sdf:\d+: the jaw 'jaw_left' {re.escape(problem)}"):
        load_scene(tool=edited(tmp_path, (old, new)))


def test_a_sprung_tip_sags_by_hookes_law_and_is_no_jaw():
    link, scene = opened("peg")
    run(link, Command(), 100)
    assert link.truth.joints["beetle::plunger"] == pytest.approx(0.08 * 9.798 / 2000, rel=0.02)
    assert scene.gripper is None and "beetle::tip" in link.truth.bodies


def test_the_link_refuses_a_bad_grip():
    link, _ = opened()
    for grip in (-0.1, 1.1, nan, "shut"):
        with pytest.raises(LinkError, match="grip is None or from 0 to 1") as refusal:
            link.exchange(Command(grip=grip))
        assert refusal.value.end == "bad_command"


def test_the_real_board_and_its_emulator_refuse_the_tool_by_name(tmp_path):
    tongs = edited(tmp_path, ('name="gripper"', 'name="tongs"'))
    for tool, name in (("gripper", "gripper"), (str(tongs), "tongs")):
        problem = rf"the tool '{name}' has driven jaws \(jaw_left, jaw_right\)"
        with pytest.raises(InputError, match=problem):
            prepare("hover", backend=Backend("spinal"), tuning="default", set={"tool": tool})
        with pytest.raises(InputError, match=problem), simulated_robot(tool=tool):
            pass


def touch(link, other, y):
    return Contact(link, other, (0, 0, 0), (0, y, 0))


HELD = [touch(LEFT, "bar::l", 40), touch(RIGHT, "bar::l", -40)]


@pytest.mark.parametrize(
    ("speed", "contacts", "crashed"),
    [
        (0, HELD, False),
        (0, HELD[:1], False),
        (0, [*HELD, touch("beetle::base_link", "bar::l", 1)], True),
        (4, HELD, False),
        (4, [*HELD, touch(LEFT, "wall::l", 1)], True),
        (4, [touch(LEFT, "wall::l", 1), touch(RIGHT, "wall::l", 1)], True),
    ],
)
def test_what_the_jaws_alone_hold_is_no_crash(speed, contacts, crashed):
    """On its side, with its weight on a point 30 cm from the tool's; or carrying a load fast."""
    scene = load_scene(tool="gripper")
    detector, turn = CrashDetector(scene.robot, ToolContact.of(scene)), rotation.from_rpy(0, 1.5, 0)
    wrench = Wrench((0, 0, -5 if speed else 30), (0, 0, 0))
    for tick in range(LYING_TICKS + 1):
        x = speed * tick * TICK
        found = detector.update((x, 0, 1), Pose((x + 0.3, 0, 1), turn), wrench, contacts)
    assert found == crashed
