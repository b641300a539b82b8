"""A mesh's convex pieces, against its volume and openings in closed form; and their cache."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from sim_meshes import box, capped, circle, cup, drilled, frame, loft, rectangle

from hw_interface.model.sdf.world import Mesh
from hw_interface.model.space.pieces import cache, cutting, decomposition

UP = np.array([0.0, 0.0, 1.0])
TURN = Rotation.from_euler("xyz", (0.3, 0.5, 0.2)).as_matrix()
FRAME = frame(2, 1, 0.1)
BARS = [box((2, 0.5, 0.1), (0, y, 0.05)) for y in (-0.75, 0.75)]
BARS += [box((0.5, 1, 0.1), (x, 0, 0.05)) for x in (-0.75, 0.75)]
# It prints a digest of the pieces of the triangles in a file, and what it has imported.
WORKER = """
import hashlib, sys, numpy
from hw_interface.model.sdf.world import Mesh
from hw_interface.model.space.pieces.decomposition import decomposition
pieces = decomposition(Mesh(numpy.load(sys.argv[1]), "w.sdf:3")).pieces
print(len(pieces), hashlib.md5(b"".join(piece.corners.tobytes() for piece in pieces)).hexdigest())
print(*(name for name in ("manifold3d", "scipy") if name in sys.modules))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BEETLE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def split(triangles):
    """As a new process would."""
    decomposition._of_entry.clear()
    return decomposition.decomposition(Mesh(triangles, "w.sdf:3"))


def hulls(triangles):
    return [ConvexHull(piece.solid(UP)) for piece in split(triangles).pieces]


def inside(pieces, points):
    planes = (piece.equations for piece in pieces)
    gaps = [(np.array(points) @ one[:, :3].T + one[:, 3]).max(axis=1) for one in planes]
    return (np.min(gaps, axis=0) < 1e-6).tolist()


def disordered(triangles):
    rng = np.random.default_rng(0)
    reverse = rng.random((len(triangles), 1, 1)) < 0.5
    return rng.permutation(np.where(reverse, triangles[:, ::-1], triangles))


def with_t_junction(triangles):
    a, b, c = triangles[0]
    return np.vstack([[(a, (a + b) / 2, c), ((a + b) / 2, b, c)], triangles[1:]])


FRAMES = {
    "one solid": FRAME,
    "mirrored": FRAME * (1, -1, 1),
    "disordered": disordered(FRAME),
    "a face missing": FRAME[1:],
    "a T-junction": with_t_junction(FRAME),
    "double-sided": np.stack([FRAME, FRAME[:, ::-1]], axis=1).reshape(-1, 3, 3),
    "four bars": np.vstack(BARS),
    "eight blocks": np.vstack(
        [
            box((width, depth, 0.1), (x, y, 0.05))
            for x, width in ((-0.75, 0.5), (0, 1), (0.75, 0.5))
            for y, depth in ((-0.75, 0.5), (0, 1), (0.75, 0.5))
            if x or y
        ]
    ),
}


@pytest.mark.parametrize("turn", [np.eye(3), TURN], ids=["level", "turned"])
@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_keeps_its_volume_and_its_opening(name, turn):
    pieces = hulls((FRAMES[name] @ turn).astype("f4").astype(float))
    assert sum(piece.volume for piece in pieces) == pytest.approx((2**2 - 1**2) * 0.1, rel=1e-5)
    assert len(pieces) <= 8
    for edge, solid in ((0.9998, False), (1.0002, True), (1.9998, True), (2.0002, False)):
        assert inside(pieces, rectangle(edge, edge, 0.05) @ turn) == [solid] * 4


@pytest.mark.parametrize("thickness", [0.05, 0.0002])
def test_a_hole_of_22_mm_in_a_plate_of_2_m_stays_open(thickness):
    pieces = hulls(drilled(2, 0.011, thickness) @ TURN)
    assert not any(inside(pieces, circle(0.0107, thickness / 2, 100) @ TURN))
    assert all(inside(pieces, circle(0.0113, thickness / 2, 100) @ TURN))


def test_a_ring_has_the_volume_of_pappus():
    section = circle(0.01, 0, 8)
    pieces = hulls(loft([circle(0.13 + x, z, 24) for x, z, _ in section]))
    area, way = 4 * 0.01**2 * np.sin(np.pi / 4), 24 * 0.13 * np.sin(np.pi / 12)
    assert sum(piece.volume for piece in pieces) == pytest.approx(area * way, rel=0.005)


def test_a_closed_surface_within_another_is_a_cavity_and_a_third_is_a_solid_in_it():
    pieces = hulls(disordered(np.vstack([box((1, 1, 1)), box((4, 4, 4)), box((3, 3, 3))])))
    assert sum(piece.volume for piece in pieces) == pytest.approx(4**3 - 3**3 + 1)
    assert inside(pieces, [(0, 0, 0), (1, 0, 0), (1.7, 0, 0)]) == [True, False, True]


def test_a_part_that_is_flush_with_the_surface_of_another_is_no_cavity():
    pieces = hulls(np.vstack([cup(2, 1, 1, 0.5), box((0.2, 0.2, 0.25), (0, 0, 0.375))]))
    assert inside(pieces, [(0, 0, 0.4), (0, 0, 0.6)]) == [True, False]


@pytest.mark.parametrize("mirror", [1, -1])
def test_an_open_tube_is_thickened_inward(mirror):
    pieces = hulls(loft([circle(0.1, z, 12) for z in (0, 0.2)], closed=False) * (mirror, 1, 1))
    assert len(pieces) == 12
    points = [(0, 0, 0.1), (0.095, 0, 0.1), (0.099, 0, 0.1), (0.1001, 0, 0.1)]
    assert inside(pieces, points) == [False, False, True, False]


def test_a_ring_that_is_slit_all_round_is_thickened_inward_too():
    rings = [circle(0.13 + x, z, 24) for x, z, _ in circle(0.008, 0, 12)[:10]]
    heights = np.vstack([piece.points for piece in hulls(loft(rings, closed=False))])[:, 2]
    assert heights.max() == pytest.approx(0.008)


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_sheet_keeps_its_opening_and_is_thickened_downward(mirror):
    sheet = loft([rectangle(edge, edge, 0) for edge in (4, 1)], closed=False) * (mirror, 1, 1)
    points = [(0, 0, -0.01), (1, 0, 0.001), (1, 0, -0.019), (1, 0, -0.021)]
    assert inside(hulls(sheet), points) == [False, False, True, False]


def test_a_corner_with_a_fillet_finer_than_rounding_is_not_convex():
    arc = [(1.0001 - 1e-4 * np.sin(a), 1.0001 - 1e-4 * np.cos(a)) for a in np.linspace(0, 1.5, 30)]
    outline = [(0, 0), (2, 0), (2, 1), *arc, (1, 2), (0, 2)]
    pieces = hulls(capped([[(x, y, z) for x, y in outline] for z in (0, 1)]))
    assert inside(pieces, [(0.9, 0.9, 0.5), (1.1, 1.1, 0.5)]) == [True, False]


@pytest.mark.parametrize(
    "triangles",
    [
        disordered(box((1, 2, 3))),
        box((1, 2, 3))[1:],
        with_t_junction(box((1, 2, 3))),
        (capped([circle(1, z, 200) for z in (0, 1)]) @ TURN).astype("f4").astype(float),
        box((1, 2, 3))[-2:],
    ],
    ids=["disordered", "a face missing", "a T-junction", "rounded", "flat"],
)
def test_a_convex_mesh_is_left_whole_in_silence(triangles, folder, capsys):
    found = split(triangles)
    assert not (found.pieces or found.over_limit or folder.exists() or capsys.readouterr().err)


def test_the_error_that_the_limit_of_cuts_leaves_is_measured(monkeypatch):
    monkeypatch.setattr(cutting, "MAX_CUTS", 0)
    found = split(cup(2, 1, 1, 0.7))
    assert len(found.pieces) == 1 and found.excess == pytest.approx(0.3)


@pytest.mark.parametrize("triangles", [FRAME, np.vstack(BARS), box((1, 1, 1))[:-2]])
def test_too_many_pieces_are_named(monkeypatch, triangles):
    monkeypatch.setattr(decomposition, "MAX_PIECES", 3)
    for found in (split(triangles), split(triangles)):
        assert not found.pieces and "limit of 3" in found.over_limit


def contents(found):
    return [(piece.corners.tolist(), piece.thickness.tolist()) for piece in found.pieces]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-40], lambda data: data[:400] + b"\xff" + data[401:]],
    ids=["empty", "cut short", "one byte"],
)
def test_the_cache_is_read_and_a_damaged_entry_is_rebuilt(capsys, damage):
    triangles = np.vstack([FRAME, box((1, 1, 1), (5, 0, 0))[-2:]])
    first, file = contents(split(triangles)), cache.entry(triangles)
    assert "w.sdf:3: splitting a mesh of 34 triangles" in capsys.readouterr().err
    for damaged in (False, True, False):
        if damaged:
            file.write_bytes(damage(file.read_bytes()))
        assert contents(split(triangles)) == first
        assert ("splitting" in capsys.readouterr().err) == damaged
    assert contents(split(triangles * 2)) != first


def test_a_cache_that_cannot_be_written_costs_only_time(folder, capsys):
    folder.write_text("a file")
    assert split(FRAME).pieces
    assert "Set BEETLE_CACHE" in capsys.readouterr().err


def in_processes(count, triangles, tmp_path):
    np.save(tmp_path / "m.npy", triangles)
    command, root = [sys.executable, "-c", WORKER, tmp_path / "m.npy"], Path(__file__).parents[3]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    workers = [subprocess.Popen(command, cwd=root, **pipes) for _ in range(count)]
    said = [worker.communicate() for worker in workers]
    assert not any(worker.returncode for worker in workers), said
    return [out.split() for out, _ in said], "".join(err for _, err in said)


def test_a_convex_mesh_imports_no_library(tmp_path):
    ((count, _, *imported),), _ = in_processes(1, box((1, 2, 3)), tmp_path)
    assert count == "0" and not imported


@pytest.mark.slow
def test_of_parallel_workers_one_splits_and_any_process_gets_the_same(tmp_path, monkeypatch):
    triangles = drilled(1, 0.011, 0.05, 32) @ TURN
    outputs, said = in_processes(3, triangles, tmp_path)
    assert said.count("splitting") == 1
    monkeypatch.setenv("BEETLE_CACHE", str(tmp_path / "another"))
    (again,), _ = in_processes(1, triangles, tmp_path)
    assert "manifold3d" in again and all(output[:2] == again[:2] for output in outputs)
