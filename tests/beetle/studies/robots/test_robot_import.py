"""`beetle robot import`, against MuJoCo's own reading of the same URDF."""

import re
from math import pi, radians
from pathlib import Path

import mujoco
import numpy as np
import pytest
from robot_files import ARM, TETRAHEDRON, Part, motors, parts, sdf, urdf
from scipy.spatial.transform import Rotation

import beetle
from beetle.flight.preparation import prepare
from beetle.studies.robots.description import describe
from hw_interface.model.scene import load_scene

TURNS = {
    "z up": Rotation.identity(),
    "z down": Rotation.from_euler("x", pi),
    "y up": Rotation.from_euler("x", -pi / 2),
}


@pytest.fixture
def imported(command, write):
    def run(text=None, *options, name="r.urdf", status=0):
        if text is not None:
            write(name, text)
        found, out, err = command("robot", "import", name, "--out", "mine", *options)
        assert found == status, err
        return (describe("mine").robot if not status else None), out + err

    return run


def by_mujoco(text, zero):
    """Mass, centre and inertia in the root's frame, and where the propellers are."""
    spec = mujoco.MjSpec.from_string(text)
    spec.compiler.fusestatic = False
    model = spec.compile()
    data = mujoco.MjData(model)
    for n in range(4):
        data.joint(f"to_pod{n}").qpos = zero
    mujoco.mj_forward(model, data)
    centre, inertia = data.subtree_com[0], np.zeros((3, 3))
    for body in range(model.nbody):
        turn, arm = data.ximat[body].reshape(3, 3), data.xipos[body] - centre
        inertia += turn @ np.diag(model.body_inertia[body]) @ turn.T
        inertia += model.body_mass[body] * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return model.body_mass.sum(), centre - data.body("hull").xpos, inertia


@pytest.mark.parametrize(
    ("turn", "options"),
    [
        ("z up", {}),
        ("z up", {"scramble": 1, "pair": True}),
        ("z down", {"scramble": 2}),
        ("y up", {"scramble": 3, "limits": None}),
        ("z up", {"scramble": 4, "zero": 0.6}),
        ("z up", {"zero": pi / 2, "limits": (0, pi)}),
        ("z up", {"spinning": False}),
    ],
)
def test_the_robot_is_the_one_that_mujoco_reads(imported, turn, options):
    text = urdf(parts(**options), TURNS[turn])
    robot, said = imported(text)
    mass, centre, inertia = by_mujoco(text, options.get("zero", 0))
    back = TURNS[turn].inv().as_matrix()
    centre = back @ centre
    assert robot.mass == pytest.approx(mass, rel=1e-5)
    assert np.array(robot.inertia) == pytest.approx(back @ inertia @ back.T, abs=2e-6)
    assert robot.imu_position == pytest.approx((0.01, 0.02, 0.05) - centre, abs=1e-5)
    angles = np.radians([45, 135, 225, 315])
    hubs = ARM * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    assert np.array(robot.rotor_positions) == pytest.approx(hubs - centre, abs=1e-5)
    limits = options.get("limits", (-4, 4))
    assert robot.endless_servos == (limits is None)
    if limits:
        assert robot.servo_travel == pytest.approx(limits[1] - options.get("zero", 0), abs=1e-5)
    assert "fixed at 0: to_camera" in said
    assert re.search(r"to_pod2 +-servo", said) or "scramble" not in options
    assert ("Guessed: up," in said) == (turn != "z up")


def test_motor_plugins_give_the_figures_and_a_coaxial_pair_is_one_rotor(imported):
    robot, said = imported(urdf(parts(pair=True), extra=f"<gazebo>{motors(True)}</gazebo>"))
    assert robot.rotor_spins == (-1, 1, -1, 1) and "prop1 + lower_prop1" in said
    assert robot.max_thrust == pytest.approx(12e-6 * 1500**2)
    assert robot.torque_per_thrust == pytest.approx((8 * 0.02 - 4 * 0.01) / 12)
    assert robot.thrusts([1500 * 30 / pi]) == pytest.approx([robot.max_thrust])
    assert (robot.rotor_lag, robot.spinning_inertia) == (0.03, 0)
    assert not re.search("Guessed: .*(spins|max_thrust|rotor_lag)", said)


@pytest.mark.parametrize("rate", [-0.02, 0.02])
def test_the_labs_tags_give_the_spins_and_its_tool_can_be_changed(imported, rate):
    found = parts()
    for part in found:
        if part.name.startswith("prop"):
            part.axis, part.limits = (0, 0, 1 if part.name in ("prop0", "prop1") else -1), (1, 25)
    level = Rotation.identity()
    found += [
        Part("ee_mount", "hull", (0, 0, 0.15), level),
        Part("spike", "ee_mount", (0, 0, 0.2), level, mass=0.3),
        Part("ee_contact", "spike", (0, 0, 0.3), level),
    ]
    robot, _ = imported(urdf(found, extra=f'<m_f_rate value="{rate}"/>'))
    # There, a rotor's torque is m_f_rate · thrust along its joint's axis.
    assert -robot.torque_per_thrust * np.array(robot.rotor_spins) == pytest.approx(
        [rate, -rate] * 2
    )
    assert robot.max_thrust == 25 and load_scene(robot="mine").tool == pytest.approx((0, 0, 0.3))
    ball = load_scene(robot="mine", tool="ball")
    assert ball.robot.mass == pytest.approx(robot.mass - 0.3 + 0.103)
    assert ball.tool == pytest.approx((0, 0, 0.26))


def test_sdf_with_an_include_and_thrust_beside_the_axis(imported, write):
    found = parts(beside=0.007, limits=(-2, 2), mesh="model://frame/meshes/hull.stl")
    write("models/frame/model.sdf", sdf(found))
    write("models/frame/meshes/hull.stl", TETRAHEDRON)
    include = '<include merge="true"><uri>model://frame</uri><pose>0 0 .2 0 0 0</pose></include>'
    write(
        "models/r/model.sdf",
        f'<sdf version="1.9"><model name="r">{include}{motors()}</model></sdf>',
    )
    robot, _ = imported(name="models/r")
    mass, _, inertia = by_mujoco(urdf(parts(beside=0.007)), 0)
    assert (robot.mass, robot.servo_travel) == (pytest.approx(mass, rel=1e-5), 2)
    assert np.array(robot.inertia) == pytest.approx(inertia, abs=2e-6)
    Path("models").rename("gone")
    (shape,) = load_scene(robot="mine").world.models["beetle"].links["base_link"].collisions
    assert shape.mesh.corners.max(axis=0) == pytest.approx([0.1] * 3)


XACRO = """<robot name="$(arg mav_name)" xmlns:xacro="http://ros.org/wiki/xacro">
<xacro:arg name="load" default="0.1"/>
<xacro:include filename="$(find parts)/frame.xacro"/>
<xacro:if value="$(arg enable_logging)"><link name="loose"/></xacro:if>
<link name="load"><inertial><mass value="${2 * $(arg load)}"/></inertial></link>
<joint name="load" type="fixed"><parent link="hull"/><child link="load"/></joint>
</robot>"""
MAIN = "ws/src/robots/r/urdf/r.urdf.xacro"


def workspace(write, parts_in="ws/src/common"):
    meshes = "package://parts/hull.stl package://parts/absent.stl package://other/x.dae"
    write(f"{parts_in}/frame.xacro", urdf(parts(mesh=meshes)))
    write(f"{parts_in}/hull.stl", TETRAHEDRON)
    for folder, name in ((parts_in, "parts"), ("ws/src/robots/r", "r")):
        write(f"{folder}/package.xml", f"<package><name>{name}</name></package>")


def test_xacro_finds_its_packages_and_takes_arguments(imported, write):
    workspace(write)
    robot, said = imported(XACRO, name=MAIN)
    assert "mav_name:=robot enable_logging:=false" in said
    assert "absent.stl' was not found" in said and "x.dae' was not found" in said
    assert Path("mine/meshes/hull.stl").read_text() == TETRAHEDRON
    assert imported(None, "load:=0.3", name=MAIN)[0].mass == pytest.approx(robot.mass + 0.4)
    assert "no argument 'laod'; it takes " in imported(None, "laod:=1", name=MAIN, status=2)[1]
    bare = XACRO.replace('<xacro:arg name="load" default="0.1"/>', "")
    assert "add load:=VALUE" in imported(bare, name=MAIN, status=2)[1]


def test_a_package_that_is_elsewhere_is_asked_for(imported, write):
    workspace(write, "far/away")
    assert "package 'parts'; give its folder" in imported(XACRO, name=MAIN, status=2)[1]
    assert imported(None, "--packages", "far", name=MAIN)[0].rotors == 4


def test_a_part_that_cannot_stand_alone_names_the_file_that_includes_it(imported, write):
    workspace(write)
    write(MAIN, XACRO.replace("$(find parts)/frame", "arm"))
    said = imported("<robot><xacro:arm/></robot>", name="ws/src/robots/r/urdf/arm.xacro", status=2)
    assert re.search(r"unknown macro.*import \S+/r\.urdf\.xacro", said[1])


def test_the_help_says_that_xacro_can_run_code(command):
    assert "xacro can run code" in " ".join(command("robot", "import", "--help")[1].split())


def test_guesses_are_marked_and_corrected_and_no_edit_is_lost(imported):
    first, said = imported(urdf(parts()))
    figures, model = Path("mine/figures.yaml"), Path("mine/model.sdf")
    entries = [line for line in figures.read_text().splitlines() if line and line[0] != "#"]
    assert all("# GUESS" in line for line in entries) and "max_thrust" in said
    assert imported()[0] == first
    edited = re.sub(r"(?m)^max_thrust:.*", "max_thrust: 31  # bench", figures.read_text())
    figures.write_text(edited.replace("# servo_travel_deg: 229.183", "servo_travel_deg: 200"))
    assert "run `beetle robot import` again" in prepare("hover", robot="mine").scenario.warnings[0]
    robot, said = imported()
    assert (robot.max_thrust, robot.servo_travel) == (31, pytest.approx(radians(200)))
    assert "max_thrust" not in said and "# bench" in figures.read_text()
    assert not prepare("hover", robot="mine").scenario.warnings
    model.write_text(model.read_text() + "<!-- mine -->")
    assert "has been edited" in imported(status=2)[1] and "mine -->" in model.read_text()


@pytest.mark.parametrize(
    ("old", "new", "figures", "words"),
    [
        ('<parent link="pod1"/>', '<parent link="hull"/>', "", "no servo tilts the rotor 'prop1'"),
        (
            '<parent link="pod1"/>',
            '<parent link="pdo1"/>',
            "",
            r"r.urdf:\d+: .*'pdo1', which is no",
        ),
        ('value="2.2"', 'value="2,2"', "", r"r.urdf:3: <mass> needs a finite number"),
        ('value="2.2"', 'value="-2.2"', "", "'hull' has a negative mass"),
        ('type="revolute"', 'type="fixed"', "", "no servo tilts|found no 3 rotors"),
        ("</robot>", "", "", "not valid XML"),
        ("", "", "max_thrust: -1", "figures.yaml:1: max_thrust"),
        ("", "", "max_thrust: 2", "is written, but cannot be flown.*too little thrust"),
        ("", "", "spins: [1, -1]", "needs 4 values"),
        ("", "", "rotors: [a, b, c]", "names 'a', but the links are"),
        ("", "", "up: [1, 0, 0]", "is `up` right"),
    ],
)
def test_what_cannot_be_imported_is_named(imported, write, old, new, figures, words):
    write("mine/figures.yaml", figures)
    assert re.search(words, imported(urdf(parts()).replace(old, new), status=2)[1])


def test_two_rotors_side_by_side_are_no_pair(imported):
    found = parts(pair=True)
    found[-1].place += (0.05, 0, 0)
    assert "do not thrust along one line" in imported(urdf(found), status=2)[1]


def test_rotors_that_nothing_marks_can_be_named(imported, write):
    text = urdf(parts(spinning=False)).replace("prop", "fan")
    assert "rotors: [a, b, c]" in imported(text, status=2)[1]
    write("mine/figures.yaml", "rotors: [fan0, fan1, fan2, fan3]")
    robot, said = imported()
    assert robot.rotors == 4 and "Guessed: spins" in said


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["embedded", pytest.param("gazebo", marks=pytest.mark.gazebo)])
def test_one_with_massless_modules_and_no_collision_flies(imported, write, backend, request):
    if backend == "gazebo":
        request.getfixturevalue("gazebo")
    found = parts(scramble=5, limits=None, pod_mass=0, beside=0.007)
    found[1].box = None
    assert "body_box" in imported(urdf(found, TURNS["z down"]))[1]
    path = "path: [{t: 0, position: [0, 0, 0.8]}, {t: 1.5, rpy_deg: [40, 0, 0]}]"
    write("lean.yaml", f"{path}\nexpect: {{position_rmse_m: 0.02, attitude_rmse_deg: 2}}")
    result = beetle.run("lean.yaml", robot="mine", backend=backend, plant="measured", out=None)
    assert result.end == "completed" and result.passed


@pytest.mark.slow
def test_endless_servos_follow_the_turns_and_never_unwind(imported, write):
    imported(urdf(parts(limits=None)))
    write("turns.yaml", "path: [{t: 0, position: [0, 0, 1.5]}, {t: 12, turn_deg: [0, 1080, 0]}]")
    servos, errors = [], []
    with beetle.Simulation("turns.yaml", robot="mine", plant="measured") as simulation:
        simulation.reset()
        while not simulation.done:
            tick = simulation.step()
            servos.append(tick.truth.servo)
            errors.append(np.linalg.norm(np.subtract(tick.truth.tool.position, (0, 0, 1.5))))
        assert simulation.finish().passed
    turned = np.abs(servos)
    assert turned[-1] == pytest.approx([6 * pi] * 4, abs=0.5) and max(errors) < 0.05
    assert (np.maximum.accumulate(turned) - turned).max() < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "end"), [("servo_stuck", "servo_stuck"), ("rotor_weak, scale: 0", "rotor_stuck")]
)
def test_a_fault_after_two_turns_of_endless_servos_ends_in_a_landing(imported, write, kind, end):
    imported(urdf(parts(limits=None)))
    path = "[{t: 0, position: [0, 0, 2]}, {t: 8, turn_deg: [0, 720, 0]}, {t: 14}]"
    write("turns.yaml", f"path: {path}\nfaults: [{{kind: {kind}, arm: 1, t: 7.5, seconds: 60}}]")
    assert beetle.run("turns.yaml", robot="mine", plant="measured", out=None).end == end


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("", "", None),
        (r'lower="-4" upper="4"', 'lower="-90" upper="90"', "are their limits in radians?"),
        (r'(value="2.2"/>)<inertia [^>]*>', r"\1", "'hull' has 2.2 kg and no inertia"),
        (r'i(xx|yy|zz)="0.0[4-6]\d*"', r'i\1="1"', "'hull' has an inertia of 1 kg·m², too much"),
        (r'value="(2.2|0.05)"', 'value="0"', "its body has no mass"),
        (r'xyz="(-?)0.10606\d* (-?)0.10606\d* 0"', r'xyz="\g<1>106 \g<2>106 0"', "in metres?"),
        ('"imu_link"', '"tool0"', "the z of 'tool0' is 90° from the body's"),
    ],
)
def test_a_likely_slip_in_the_file_gets_a_warning(imported, old, new, warning):
    found = parts()
    found[2].turn = Rotation.from_euler("y", pi / 2)
    _, said = imported(re.sub(old, new, urdf(found)))
    assert warning in said if warning else said.count("warning") == 1, said  # of the camera's joint
