"""The SDF's sensors against closed forms."""

from math import cos, pi, sin, tan

import numpy as np
import pytest
from sensor_rigs import BALL, block, camera, lidar, load_cell, logical, rig, sensor
from sim_worlds import run, solid, world_file

from controller.types.rotation import from_rpy, to_rotation_vector
from controller.types.signals import Command, Pose
from hw_interface.model.moves import Move
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.faults import Push
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine

OFF = Command((0.0,) * 4)
WALL = block("wall", "0.2 20 20", "3.1 0 0 0 0 0")  # its face is at x = 3
G = 9.798


def read(link, name, ticks=1, command=OFF):
    run(link, command, ticks)
    return link.readings[name]


def height(link):
    """Of a sensor that is mounted `ABOVE`: the ball's point is 0.11 m above its link."""
    return link.truth.physical_tool.position[2] - 0.11 + 0.3


def test_a_logical_camera_gives_the_models_in_its_frustum(tmp_path):
    z = height(rig(tmp_path))
    side, up = 2 * tan(0.6), tan(0.6)  # at 2 m
    places = {
        "ahead": (0, 2, z, 0.3),
        "left": (0.02 - side, 2, z, 0),
        "too_left": (-0.02 - side, 2, z, 0),
        "high": (0, 2, z + up - 0.02, 0),
        "too_high": (0, 2, z + up + 0.02, 0),
        "too_far": (0, 4.02, z, 0),
        "too_near": (0, 0.48, z + 0.1, 0),
        "behind": (0, -2, z, 0),
    }
    world = "".join(
        solid(n, "0.01 0.01 0.01", "{} {} {} 0 0 {}".format(*p)) for n, p in places.items()
    )
    link = rig(tmp_path, logical(pose=f"0 0 0.3 0 0 {pi / 2}"), world=world)
    seen = read(link, "eye")
    assert seen.models.keys() == {"ahead", "left", "high"}
    assert seen.models["left"].position == pytest.approx((2, side - 0.02, 0), abs=1e-3)
    assert seen.models["ahead"].orientation == pytest.approx(from_rpy(0, 0, 0.3 - pi / 2), abs=1e-3)
    found = seen.in_world(seen.models["ahead"], Pose(link.truth.cog, link.truth.tool.orientation))
    assert found.position == pytest.approx((0, 2, z), abs=1e-9)


def test_sensors_follow_a_model_that_falls(tmp_path):
    world = solid("crate", "0.4 0.4 0.4", "2 0 1.15", static=False)
    link = rig(tmp_path, logical() + lidar(across=(1, 0, 0), up=(1, 0, 0)), world=world)
    ranges = []
    for _ in range(60):
        seen, z = read(link, "eye"), link.truth.bodies["crate::l"].position[2] - height(link)
        assert seen.models["crate"].position[2] == pytest.approx(z, abs=1e-3)
        ranges.append(link.readings["scan"].ranges.item())
        assert ranges[-1] == pytest.approx(1.8 if abs(z) < 0.2 else np.inf, abs=1e-3)
    assert 0 < np.isfinite(ranges).sum() < 60


def test_noise_has_its_size_and_depends_on_the_seed_alone(tmp_path):
    spread = "<beetle:position_stddev>0.02</beetle:position_stddev>"
    eye = logical(more=spread + "<beetle:angle_stddev>0.05</beetle:angle_stddev>")
    world = solid("mark", "0.1 0.1 0.1", "2 0 0.7")

    def poses(seed, others="", every=1):
        link = rig(tmp_path, others + eye, world=world, seed=seed)
        return [read(link, "eye", every).models["mark"] for _ in range(300 // every)]

    first = poses(1)
    assert np.std([one.position for one in first], axis=0) == pytest.approx([0.02] * 3, rel=0.15)
    turns = [to_rotation_vector(one.orientation) for one in first]
    assert np.std(turns, axis=0) == pytest.approx([0.05] * 3, rel=0.15)
    assert poses(1, lidar(), every=3) == first[2::3] != poses(2, every=3)


def test_a_sensor_samples_at_its_rate_and_holds_its_last_reading(tmp_path):
    link = rig(tmp_path, logical(rate=30) + logical("fast", rate=1000))
    stamps = set()
    for _ in range(100):
        now = link.exchange(OFF).time
        assert link.readings.time == link.readings["fast"].time == now
        assert 0 <= now - link.readings["eye"].time < 1 / 30
        stamps.add(link.readings["eye"].time)
    assert len(stamps - {0.01}) == 30


def test_a_lidar_ranges_a_wall_and_the_floor(tmp_path):
    link = rig(tmp_path, lidar(across=(73, -pi, pi), up=(4, -0.25, 0.5)), world=WALL)
    scan = read(link, "scan")
    across, up = np.meshgrid(np.linspace(-pi, pi, 73), np.linspace(-0.25, 0.5, 4))
    with np.errstate(divide="ignore"):
        ways = np.array([3 / (np.cos(up) * np.cos(across)), -height(link) / np.sin(up)])
    nearest = np.where(ways > 0, ways, np.inf).min(axis=0)
    assert scan.ranges == pytest.approx(np.where(nearest > 8, np.inf, nearest), abs=2e-3)
    assert len(scan.points) == (nearest < 8).sum() and scan.points[:, 0].max() == pytest.approx(
        3, abs=1e-3
    )


def test_a_lidars_noise_and_its_least_range(tmp_path):
    noise = "<noise><type>gaussian</type><mean>0.1</mean><stddev>0.03</stddev></noise>"
    rays = {"across": (2000, 0, 0), "up": (1, 0, 0)}
    link = rig(tmp_path, lidar(more=noise, **rays) + lidar("blind", near=3.5, **rays), world=WALL)
    ranges = read(link, "scan").ranges
    assert (ranges.mean(), ranges.std()) == pytest.approx((3.1, 0.03), abs=0.003)
    assert (link.readings["blind"].ranges == -np.inf).all()
    with pytest.raises(ValueError, match="read-only"):
        ranges[0, 0] = 1


def test_a_sensor_looks_out_of_its_housing_and_into_a_hollow_mesh(tmp_path):
    (tmp_path / "corner.obj").write_text(
        "v 2 -1 0\nv 3 0 0\nv 2 1 0\nv 2 -1 2\nv 3 0 2\nv 2 1 2\nf 1 2 5 4\nf 2 3 6 5\n"
    )
    corner = """<model name="corner"><static>1</static><link name="l"><visual name="v"><geometry>
<mesh><uri>corner.obj</uri></mesh></geometry></visual></link></model>"""
    inside = lidar(across=(2, -0.2, 0.1), up=(1, 0, 0), near=0.01, pose="0 0 0.108 0 0 0")
    ranges = read(rig(tmp_path, inside, world=corner), "scan").ranges
    assert ranges[0] == pytest.approx([3 / (cos(a) + sin(a)) for a in (0.2, 0.1)], abs=2e-3)


def test_a_sensor_on_a_tilt_module_turns_with_its_servo(tmp_path):
    down = lidar(across=(1, 0, 0), up=(1, 0, 0), pose=f"0.4 0 0 0 {pi / 2} 0")
    model = (BALL.parents[1] / "model.sdf").read_text()
    start = '<link name="module_1">'
    (tmp_path / "model.sdf").write_text(model.replace(start, start + down))
    scene = load_scene(world_file(tmp_path, ""), robot=tmp_path / "model.sdf")
    link = SimulatedLink(EmbeddedEngine(scene), scene, PLANTS["ideal"], 0)
    link.open()
    link.arm()
    level = read(link, "scan").ranges.item()
    tilted = read(link, "scan", 80, Command((0.0,) * 4, (0.8, 0, 0, 0))).ranges.item()
    assert tilted == pytest.approx(level / cos(0.8), rel=0.01) and tilted < 1


def test_cameras_project_as_a_pinhole(tmp_path):
    z = height(rig(tmp_path))
    mark = block("mark", "0.002 0.4 0.3", f"2.001 0.5 {z + 0.35} 0 0 0", "0 0 1 1")
    lens = "<lens><intrinsics><fx>40</fx><fy>60</fy><cx>30</cx><cy>20</cy></intrinsics></lens>"
    link = rig(tmp_path, camera(more=lens) + camera("depth", "depth_camera"), world=WALL + mark)
    picture, depth = read(link, "picture"), link.readings["depth"]
    blue = np.zeros((48, 64), bool)
    blue[20 - 15 : 20 - 6, 30 - 14 : 30 - 6] = True  # c - f·(z or y)/x at its edges
    assert ((picture.pixels[..., 2] > 0) & (picture.pixels[..., 0] == 0) == blue).all()
    assert picture.pixels[0, 0].tolist() == [128, 0, 0]  # the wall, in the shade
    focal = 32 / tan(1.047 / 2)
    assert depth.intrinsics == pytest.approx((focal, focal, 32, 24))
    assert depth.pixels[[0, 0, 14], [0, 63, 18]] == pytest.approx([3, 3, 2], abs=2e-3)
    assert depth.pixels[47] == pytest.approx(np.full(64, z * focal / 23.5), abs=2e-3)


@pytest.mark.parametrize(
    ("more", "force", "torque"),
    [
        ("", (0, 0, -1), (0.1, 0, 0)),
        ("<frame>parent</frame>", (0, 0, -1), (0, 0.1, 0)),
        ("<frame>sensor</frame>", (0, -1, 0), (0.1, 0, 0)),
        ("<measure_direction>parent_to_child</measure_direction>", (0, 0, 1), (-0.1, 0, 0)),
    ],
)
def test_a_load_cell_weighs_what_it_carries(tmp_path, more, force, torque):
    cell = read(
        rig(tmp_path, on_joint=load_cell(more=more, pose=f"1 2 3 {pi / 2} 0 0")), "wrist", 3
    )
    assert cell.force == pytest.approx(0.2 * G * np.array(force), abs=5e-3)
    assert cell.torque == pytest.approx(0.2 * G * np.array(torque), abs=1e-3)


def test_a_load_cell_feels_a_push_and_its_own_acceleration(tmp_path):
    cell = load_cell(more="<frame>parent</frame>")
    link = rig(tmp_path, on_joint=cell)
    assert read(link, "wrist", 60, Command((16.0,) * 4)).force[2] < -0.2 * 1.5 * G
    link = rig(tmp_path, on_joint=cell, pushes=[Push(0, 9, (1, 0, 0))])
    pushed = read(link, "wrist", 20)
    assert pushed.force == pytest.approx((1, 0, -0.2 * G), abs=0.01)
    assert pushed.torque == pytest.approx((0, 0.1 * 0.2 * G - 0.04, 0), abs=2e-3)


def test_a_load_cell_feels_what_rests_on_its_link_and_not_the_floor(tmp_path):
    z = height(rig(tmp_path, on_joint=load_cell())) - 0.05  # of the tip
    slider = f"""<model name="weight"><pose>3.1 0 {z + 0.1} 0 0 0</pose><link name="l">
<inertial><mass>0.5</mass></inertial><collision name="c"><geometry><box><size>0.02 0.02 0.02</size>
</box></geometry></collision></link>
<joint name="rail" type="prismatic"><parent>world</parent><child>l</child></joint></model>"""
    link = rig(tmp_path, on_joint=load_cell(), world=slider)
    link.reseed(0, link._scene.with_moves([Move("weight", (-3, 0, 0))]), (), ())
    cell = read(link, "wrist", 100)
    assert cell.force == pytest.approx((0, 0, -0.7 * G), abs=0.02)
    assert cell.torque == pytest.approx((0.07 * G, 0, 0), abs=5e-3)


def test_a_load_cells_bias_stays_and_its_readings_are_rounded(tmp_path):
    noise = (
        '<noise type="gaussian_quantized"><bias_mean>0.52</bias_mean><precision>0.25</precision>'
    )
    link = rig(tmp_path, on_joint=load_cell(more=f"<force><x>{noise}</noise></x></force>"))
    assert {read(link, "wrist").force[0] for _ in range(20)} in ({0.5}, {-0.5})


@pytest.mark.parametrize(
    ("element", "cause"),
    [
        (sensor("s", "thermal", ""), "its type is 'thermal'"),
        (sensor("s", "camera", ""), "it needs a <camera>"),
        (camera("s", size=(4000, 3000)), "4000 by 3000 rays are over the limit"),
        (camera("s", more="<distortion><k1>0.1</k1></distortion>"), "distortion"),
        (lidar("s", near=9), "<range/max> must be more than <range/min>"),
        (lidar("s", across=("many", 0, 1)), "<samples> needs a finite number"),
        (logical("s", rate=-1), "<update_rate> must not be negative"),
        (load_cell("s"), "must be inside a fixed <joint>"),
    ],
)
def test_a_sensor_that_is_not_simulated_is_named(tmp_path, element, cause):
    link = rig(tmp_path, element + logical())
    run(link, OFF, 1)
    assert list(link.readings) == ["eye"]
    with pytest.raises(KeyError, match=rf"'s' gives no readings: .*tool.sdf:\d+: .*{cause}"):
        link.readings["s"]
    with pytest.raises(KeyError, match="no sensor 'other', only eye"):
        link.readings["other"]
