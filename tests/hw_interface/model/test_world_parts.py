"""Meshes, Fuel's cache, nested models and wind, as the embedded engine runs them."""

from itertools import product

import mujoco
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from sdf_cases import include, joint, model, sdf
from sim_meshes import binary_stl, mesh
from sim_worlds import open_link, run, solid, world_file

from controller.types.signals import Command
from hw_interface.link import LinkError
from hw_interface.model.scene import load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.model.sdf.meshes import read_triangles
from hw_interface.sim.faults import Fault, Push
from hw_interface.sim.mujoco.build import build_model

OFF = Command((0.0,) * 4, (0.0,) * 4)
CORNERS = np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0.0, 1.0))))
FACES = ConvexHull(CORNERS).simplices
CUBE = CORNERS[FACES]
BALL = "<sphere><radius>0.1</radius></sphere>"


def words(array):
    return " ".join(map(str, np.ravel(array)))


FILES = {
    "binary.STL": binary_stl(CUBE),
    "text.stl": b"solid cube\r\n"
    + "".join(f" vertex {words(corner)}\r\n" for corner in CUBE.reshape(-1, 3)).encode()
    + b"endsolid",
    "cube.obj": "".join(
        [f"v {words(corner)} 1 1 1 # coloured\n\n" for corner in CORNERS]
        + [f"f {a + 1}/1/1 {b + 1}//2 {c - 8}\n" for a, b, c in FACES]
    ).encode(),
    # In centimetres, lifted by its node, and with an up axis that Gazebo does not heed.
    "cube.dae": f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.01" name="cm"/><up_axis>Y_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh><source id="s">
<float_array id="f" count="24">{words(100 * CORNERS - (0, 0, 30))}</float_array><technique_common>
<accessor source="#f" count="8" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<triangles count="12"><input semantic="VERTEX" source="#v" offset="0"/><p>{words(FACES)}</p>
</triangles></mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="w">
<node id="n"><translate>0 0 30</translate><instance_geometry url="#g"/></node></visual_scene>
</library_visual_scenes><scene><instance_visual_scene url="#w"/></scene></COLLADA>""".encode(),
}


def after(path, seconds=1.0):
    physics = build_model(load_scene(path))
    data = mujoco.MjData(physics)
    mujoco.mj_step(physics, data, round(seconds / physics.opt.timestep))
    return data


@pytest.mark.parametrize("name", FILES)
def test_a_ball_rests_on_a_scaled_mesh(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    assert read_triangles(tmp_path / name) == pytest.approx(CUBE)
    body = solid("rock", mesh(name, "1 -1 2"), "5 0 0") + solid("ball", BALL, "5.4 0 2.2", False)
    data = after(world_file(tmp_path, body))
    assert data.body("ball::l").xpos == pytest.approx((5.4, 0, 2.1), abs=2e-3)


@pytest.mark.parametrize("name", FILES)
def test_a_mesh_that_is_cut_short_or_mangled_is_read_or_named(tmp_path, name):
    rng, whole = np.random.default_rng(0), FILES[name]
    for trial in range(20):
        data = bytearray(whole[: rng.integers(len(whole))] if trial % 2 else whole)
        for index in rng.integers(len(data), size=3) if data else ():
            data[index] = rng.integers(256)
        (tmp_path / f"{trial}{name}").write_bytes(data)
    body = "".join(solid(f"m{i}", mesh(f"{i}{name}"), "5 0 0") for i in range(20))
    world = load_scene(world_file(tmp_path, body)).world
    assert world.unsupported and all(name in part for part in world.unsupported)


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        (mesh("absent.stl"), "cannot find 'absent.stl'"),
        (mesh("a.glb"), "a.glb is not STL, OBJ or COLLADA"),
        (mesh("a.obj"), "a.obj holds no triangles"),
        (mesh("a.obj", "1 0 1"), "gives it no volume"),
        (mesh("https://fuel.example/1.0/a/models/b/1/files/c.dae"), "not in Gazebo's cache"),
    ],
)
def test_a_mesh_that_cannot_be_read_is_named(tmp_path, geometry, cause):
    for name in ("a.glb", "a.obj"):
        (tmp_path / name).write_text("")
    with pytest.raises(SdfError, match=f"world.sdf:3: .*{cause}"):
        build_model(load_scene(world_file(tmp_path, solid("rock", geometry, "5 0 0"))))


def test_a_flat_mesh_is_a_floor(tmp_path):
    (tmp_path / "f.obj").write_text("v -4 -4 0\nv 4 -4 0\nv 4 4 0\nv -4 4 0\nf 4 3 2 1\n")
    link = open_link(world=world_file(tmp_path, solid("f", mesh("f.obj"), "0 0 0"), floor=""))
    assert link.truth.cog[2] == pytest.approx(load_scene().robot.landed_height, abs=1e-3)


def test_a_cone_stands_on_its_base(tmp_path):
    cone = "<cone><radius>0.5</radius><length>1</length></cone>"
    data = after(world_file(tmp_path, solid("cone", cone, "3 0 0.6", False)))
    assert data.body("cone::l").xpos == pytest.approx((3, 0, 0.5), abs=2e-3)


@pytest.mark.parametrize(
    ("tail", "height"), [("", 10), ("/tip", 10), ("/2", 2), ("/2/", 2), ("/3", None)]
)
@pytest.mark.parametrize("name", ["Big Rock", "Big%20Rock"])
def test_fuel_models_come_from_gazebos_cache(tmp_path, monkeypatch, name, tail, height):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("GZ_FUEL_CACHE_PATH", raising=False)
    address = "https://fuel.example/1.0/OpenRobotics/models/"
    for version in (2, 10):
        folder = tmp_path / f".gz/fuel/fuel.example/openrobotics/models/big rock/{version}"
        (folder / "meshes").mkdir(parents=True)
        (folder / "meshes/R.stl").write_bytes(binary_stl(CUBE * version))
        (folder / "model.config").write_text("<model><sdf>model.sdf</sdf></model>")
        rock = solid("rock", mesh(f"{address}big rock/{version}/files/meshes/R.stl"), "20 0 0")
        (folder / "model.sdf").write_text(sdf("1.6", rock))
    path = world_file(tmp_path, include(f"\n  {address}{name}{tail}\n"))
    if height:
        scene = load_scene(path)
        assert scene.world.models["rock"].links["l"].collisions[0].mesh.corners.max() == height
        assert "https:" not in scene.sdf  # so Gazebo downloads nothing either
        monkeypatch.setenv("GZ_FUEL_CACHE_PATH", str(tmp_path / "elsewhere"))
    with pytest.raises(SdfError, match="not in Gazebo's cache"):
        load_scene(path)


def test_nested_models_fall_hold_and_collide_each_by_its_own_rule(tmp_path):
    shelf, ball = solid("shelf", "1 1 1", "0 0 0.5"), solid("ball", BALL, "0 0 1.3", False)
    bob = solid("bob", BALL, "2 0 2", False) + joint("ball", "shelf::l", "bob::l", body="")
    outer = model(f"<pose>5 0 0 0 0 1.5707963268</pose>{shelf}{ball}{bob}")
    data = after(world_file(tmp_path, outer))
    assert data.body("m::shelf::l").xpos == pytest.approx((5, 0, 0.5))
    assert data.body("m::ball::l").xpos == pytest.approx((5, 0, 1.1), abs=2e-3)
    assert data.body("m::bob::l").xpos == pytest.approx((5, 2, 2))


def test_the_worlds_wind_is_steady_and_a_faults_adds_to_it(tmp_path):
    def push(**events):
        link = open_link(world=path, **events)
        run(link, OFF, 1)
        return link._loads.wrench([], events.get("faults", []), (0, 0, 1), (0, 0, 0)).force

    path = world_file(tmp_path, "<wind><linear_velocity>3 -4 0</linear_velocity></wind>")
    assert push() == pytest.approx(0.5 * 1.2 * 0.1 * 5 * np.array([3, -4, 0]))
    assert push(faults=[Fault(0, 9, "wind", velocity=(-3, 4, 0))]) == pytest.approx(
        (0, 0, 0), abs=0.05
    )


def test_physics_that_diverges_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(LinkError, match="diverged"):
        run(open_link(pushes=[Push(0, 9, force=(900, 0, 900), torque=(90, 0, 0))]), OFF, 300)
    assert not list(tmp_path.iterdir())
