"""Our reader against libsdformat: both read a file alike, and the flat world means the same."""

import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sdf_cases import CASES, Case, include, joint, link, model, sdf
from sdf_facts import Oracle, differences, our_facts, read

from hw_interface.model.plant import PLANTS
from hw_interface.model.robots.finding import MODEL, TOOLS
from hw_interface.model.scene import WORLDS, load_scene
from hw_interface.model.sdf import SdfError
from hw_interface.sim.gazebo.world import server_world
from plugins_py.common import releases


@pytest.fixture(scope="module")
def sdformat(gazebo):
    release = releases.loaded()
    import_module(release.math)  # the types that it returns
    with pytest.MonkeyPatch.context() as patch:  # it lies beside the borrowed `gz` package
        for folder in import_module("gz").__path__:
            patch.syspath_prepend(Path(folder).parent)
        return import_module(release.sdformat)


@pytest.fixture(scope="module")
def oracle(sdformat):
    return Oracle(sdformat)


def misread(world, facts):
    ours = our_facts(world)
    # Older bindings do not give a link's <gravity>.
    keys = {*facts, *(key for key in ours if not key.endswith(" gravity"))}
    if any("automatic inertia" in part for part in world.unsupported):  # the engine refuses it
        keys = {key for key in keys if not key.endswith((" mass", " centre", " inertia"))}
    return differences(ours, facts, keys)


def disagreements(oracle, path, scratch, original=None):
    original = original or oracle.load(path)
    world, text = read(path)
    (scratch / "flat.sdf").write_text(text)
    flat = oracle.load(scratch / "flat.sdf")
    changed = differences(oracle.facts(flat, whole=True), oracle.facts(original, whole=True))
    return misread(world, oracle.facts(original)) | {f"flat {k}": v for k, v in changed.items()}


@pytest.mark.parametrize("name", CASES)
def test_cases(oracle, sdformat, tmp_path, name):
    path = CASES[name].write(tmp_path)
    if sdformat.SDF_VERSION == "1.11":  # Harmonic's newest; 1.12 changed no meaning
        for file in tmp_path.glob("*.sdf"):
            file.write_text(file.read_text().replace('"1.12"', '"1.11"'))
    assert not disagreements(oracle, path, tmp_path)


def test_a_quaternion_of_any_length_turns_both_engines_alike(oracle, tmp_path):
    turned = link('<pose rotation_format="quat_xyzw">0 0 0 0 0 1 1</pose>')
    body = model(turned + link('<pose relative_to="a">1 0 0 0 0 0</pose>', "b"))
    world, text = read(Case("1.10", body, {}).write(tmp_path))
    (tmp_path / "flat.sdf").write_text(text)
    assert not misread(world, oracle.facts(oracle.load(tmp_path / "flat.sdf")))


@pytest.mark.parametrize("path", sorted(WORLDS.glob("*.sdf")), ids=lambda path: path.stem)
def test_our_worlds(oracle, tmp_path, path):
    assert not disagreements(oracle, path, tmp_path)


def test_our_robot(oracle, tmp_path):
    path = Case("1.10", include(MODEL), {}).write(tmp_path)
    assert not disagreements(oracle, path, tmp_path, oracle.load(path, [MODEL.parent]))


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("name", ["joint named like a link, 1.6", "undeclared prefix"])
def test_the_server_gets_the_world_that_mujoco_gets(oracle, tmp_path, name, tool):
    scene = load_scene(CASES[name].write(tmp_path), tool, PLANTS["realistic"])
    for gui in (True, False):  # a headless server is spared the visuals
        (tmp_path / "served.sdf").write_text(server_world(scene.sdf, gui=gui))
        wrong = misread(scene.world, oracle.facts(oracle.load(tmp_path / "served.sdf")))
        assert not [key for key in wrong if gui or "/visual/" not in key]


def random_pose(rng, frames):
    base = f'relative_to="{rng.choice(["", *frames])}"'
    form, values = [
        ("", rng.uniform(-3, 3, 6)),
        ('degrees="true"', rng.uniform(-180, 180, 6)),
        (
            'rotation_format="quat_xyzw"',
            (*rng.uniform(-3, 3, 3), *Rotation.random(rng=rng).as_quat()),
        ),
    ][rng.integers(3)]
    return f"<pose {base} {form}>{' '.join(map(str, values))}</pose>"


def random_parts(rng, prefix, nested=""):
    """Each part hangs on earlier ones, and they stand in any order. Also gives the frames."""
    frames, parts, links = ["__model__", *([nested] if nested else [])], [], []
    for index in range(rng.integers(2, 5)):
        name, shape = f"{prefix}link{index}", "<geometry><box/></geometry>"
        centre = " ".join(map(str, rng.uniform(-3, 3, 6)))
        figures = zip(("xy", "xz", "yz"), rng.uniform(-0.1, 0.1, 3), strict=True)
        products = "".join(f"<i{axes}>{value}</i{axes}>" for axes, value in figures)
        body = f"<inertial><pose>{centre}</pose><inertia>{products}</inertia></inertial>"
        body += f'<collision name="c">{random_pose(rng, frames[1:])}{shape}</collision>'
        parts.append(link(random_pose(rng, frames) + body, name))
        frames.append(name)
        mark, pose = f"{prefix}frame{index}", random_pose(rng, frames)
        parts.append(f'<frame name="{mark}" attached_to="{name}">{pose}</frame>')
        frames.append(mark)
        if links:
            direction = " ".join(map(str, rng.normal(size=3)))
            axis = f'<axis><xyz expressed_in="{rng.choice(["", *frames])}">{direction}</xyz></axis>'
            kind, child = rng.choice(["revolute", "prismatic", "fixed"]), rng.choice([name, mark])
            body = random_pose(rng, frames) + axis
            parts.append(joint(kind, rng.choice(links), child, f"{prefix}joint{index}", body))
            frames.append(f"{prefix}joint{index}")
        links.append(name)
    return "".join(rng.permutation(parts)), frames[1:]


@pytest.mark.parametrize("seed", range(20))
def test_random_frame_graphs(oracle, tmp_path, seed):
    rng = np.random.default_rng(seed)
    parts, frames = random_parts(rng, "part_")
    files = {"part.sdf": sdf("1.10", model(parts, "part"))}
    body, sites = "", ["world"]
    for index in range(3):
        merge = bool(rng.integers(2))
        placement = f"<placement_frame>{rng.choice(frames)}</placement_frame>" * rng.integers(2)
        inner = include("part.sdf", placement + random_pose(rng, []), merge)
        own, marks = random_parts(rng, "", ("" if merge else "part::") + rng.choice(frames))
        placed = f'placement_frame="{rng.choice(["", *marks])}"'
        body += model(random_pose(rng, sites) + own + inner, f"m{index}", placed)
        sites += [f"m{index}", f"m{index}::{rng.choice(marks)}"]
        body += f'<frame name="site{index}">{random_pose(rng, sites)}</frame>'
        sites.append(f"site{index}")
    assert not disagreements(oracle, Case("1.10", body, {}, files).write(tmp_path), tmp_path)


@pytest.mark.slow
def test_the_worlds_that_gazebo_ships(oracle, sdformat, tmp_path):
    shares = (folder / "share" / "gz" for folder in Path(sdformat.__file__).resolve().parents)
    paths = sorted(path for share in shares for path in share.glob("gz-sim*/worlds/*.sdf"))
    remote = re.compile(r"<include\b(?:(?!</include>).)*?https?://.*?</include>", re.DOTALL)
    found, compared = {}, 0
    for path in paths:
        local = tmp_path / path.name  # without the models that Gazebo would download
        local.write_text(remote.sub("", path.read_text()))
        try:
            original = oracle.load(local)
        except oracle.refusal:
            continue  # it makes no sense without them
        compared += 1
        try:
            wrong = disagreements(oracle, local, tmp_path, original)
        except SdfError as refusal:
            wrong = str(refusal)
        if wrong:
            found[path.name] = wrong
    assert not found
    assert compared > 0.9 * len(paths) > 50
