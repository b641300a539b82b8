"""Files that Gazebo refuses or crashes on, as they stand."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from sim_worlds import solid, world_file

from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from controller.types.signals import Command, Wrench
from hw_interface.model.scene import load_scene
from hw_interface.model.sdf.lost_files import lost_files
from hw_interface.sim.gazebo.assets import loadable

CORNERS = np.array(list(product((-0.2, 0.2), (-0.2, 0.2), (0.0, 0.3))))
HULL = ConvexHull(CORNERS)
FACES = [
    face if np.cross(*(CORNERS[face[1:]] - CORNERS[face[0]])) @ plane[:3] > 0 else face[::-1]
    for face, plane in zip(HULL.simplices, HULL.equations, strict=True)
]
LOST_MESH = "<geometry><mesh><uri>model://gone/hull.dae</uri></mesh></geometry>"
LOST_TEXTURE = """<geometry><box><size>1 1 1</size></box></geometry>
<material><pbr><metal><albedo_map>model://gone/wood.png</albedo_map></metal></pbr></material>"""
SCRIPTED = """<geometry><box><size>1 1 1</size></box></geometry>
<material><script><uri>{}</uri><name>Gazebo/Red</name></script></material>"""
CLASSIC = SCRIPTED.format("file://media/materials/scripts/gazebo.material")


def words(array):
    return " ".join(map(str, np.ravel(array)))


OBJ = "".join([*(f"v {words(at)}\n" for at in CORNERS), *(f"f {words(f + 1)}\n" for f in FACES)])
INDICES = '<input semantic="VERTEX" source="#v" offset="0"/>'
DAE = f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.01" name="cm"/></asset><library_geometries><geometry id="g"><mesh>
<source id="s"><float_array id="f" count="24">{words(100 * CORNERS)}</float_array>
<technique_common><accessor source="#f" count="8" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
<triangles count="12">{INDICES}<p>{words(FACES)}</p></triangles>
<lines count="1">{INDICES}<p>0 7</p></lines></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="w"><node id="n"><instance_geometry url="#g"/></node>
</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#w"/></scene></COLLADA>"""


def seen_as(name, *visuals):
    shown = "".join(f'<visual name="v{n}">{one}</visual>' for n, one in enumerate(visuals))
    return solid(name, "1 1 1", "9 0 0.5").replace("</link>", f"{shown}</link>")


@pytest.mark.slow
def test_balls_rest_on_meshes_without_normals_and_with_lines_beside_lost_visuals(start, tmp_path):
    visuals = LOST_TEXTURE, LOST_MESH, SCRIPTED.format("model://gone/scripts"), CLASSIC
    models = "".join(seen_as(f"shed_{n}", visual) for n, visual in enumerate(visuals))
    for x, (kind, text) in enumerate({"obj": OBJ, "dae": DAE}.items(), start=2):
        (tmp_path / f"block.{kind}").write_text(text)
        mesh = f"<mesh><uri>block.{kind}</uri><scale>1 1 2</scale></mesh>"
        models += solid(kind, mesh, f"{x} 0 0")
        models += solid(f"on_{kind}", "<sphere><radius>0.1</radius></sphere>", f"{x} 0.05 0.72", 0)
    scene = load_scene(world_file(tmp_path, models))
    engine = start(scene)
    state = [engine.advance(Command(), Wrench()) for _ in range(60)][-1]
    heights = [pose.position[2] for pose in state.world.bodies.values()]
    assert heights == pytest.approx([0.7, 0.7], abs=0.005)


def test_a_lost_file_is_named_before_the_flight_and_only_for_gazebo(tmp_path):
    world_file(tmp_path, seen_as("shed", LOST_MESH))
    (path := tmp_path / "s.yaml").write_text(
        "world: world.sdf\npath: [{t: 0, position: [0, 0, 1]}, {t: 1}]"
    )
    said = {
        name: " ".join(prepare(path, backend=Backend(name)).scenario.warnings)
        for name in ("gazebo", "embedded")
    }
    assert "model://gone/hull.dae" in said["gazebo"] and not said["embedded"]


def test_what_gazebo_can_find_is_left_alone(tmp_path, monkeypatch):
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit/a.obj").write_text(OBJ)
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", str(tmp_path))
    names = "kit/a.obj", "package://kit/a.obj", "https://example.invalid/a.dae"
    visuals = (f"<geometry><mesh><uri>{name}</uri></mesh></geometry>" for name in names)
    sdf = load_scene(world_file(tmp_path, seen_as("shed", CLASSIC, *visuals))).sdf
    assert lost_files(sdf) == [] and loadable(sdf) == sdf
