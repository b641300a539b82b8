"""Decides how each part of a mesh is split, and does so once for each mesh."""

import sys
from itertools import chain, islice
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from hw_interface.model.sdf.world import Mesh
from hw_interface.model.space.pieces import cache
from hw_interface.model.space.pieces.piece import THINNEST, Decomposition, Piece
from hw_interface.model.space.pieces.sheets import covers_hull, sheets
from hw_interface.model.space.pieces.surface import Surface, parts, welded

MAX_TRIANGLES = 100_000
MAX_PIECES = 5000

_of_mesh = WeakKeyDictionary[Mesh, Decomposition]()
_of_entry: dict[Path, Decomposition] = {}  # a world is parsed many times, and may hold many copies


def decomposition(mesh: Mesh) -> Decomposition:
    if (count := len(mesh.triangles)) > MAX_TRIANGLES:
        return Decomposition(over_limit=f"{count} triangles, over the limit of {MAX_TRIANGLES}")
    if mesh not in _of_mesh:
        file = cache.entry(mesh.triangles)
        if file not in _of_entry:
            _of_entry[file] = cache.read(file) or _first_time(mesh, file)
        _of_mesh[mesh] = _of_entry[file]
    return _of_mesh[mesh]


def _first_time(mesh: Mesh, file: Path) -> Decomposition:
    whole = welded(mesh.triangles)
    if not len(whole.faces):
        return Decomposition()
    solids, rest = _sorted_parts(whole)
    if len(solids) == 1 and not rest:
        if solids[0].convex:
            return Decomposition()
    elif covers_hull(whole.single_sided()):
        return Decomposition()
    with cache.locked(file):
        if found := cache.read(file):  # another worker's
            return found
        _say(
            f"{mesh.where}: splitting a mesh of {len(mesh.triangles)} triangles into convex pieces"
        )
        found = _split(solids, rest)
        try:
            cache.write(file, found)
        except OSError as error:
            _say(
                f"cannot keep the pieces in {file.parent}: {error.strerror}. "
                "Set BEETLE_CACHE to a writable folder"
            )
    return found


def _sorted_parts(whole: Surface, again: bool = True) -> tuple[list[Surface], list[Surface]]:
    """Those that enclose a volume, with their normals outward, and the others."""
    solids, rest = [], []
    for part in parts(whole):
        if part.closed and part.thickness > THINNEST:
            solids.append(part if part.volume > 0 else part.flipped())
        else:
            rest.append(part)
    if rest and again:  # some programs write each face twice, once for each side
        others = welded(np.vstack([part.triangles for part in rest])).single_sided()
        more, rest = _sorted_parts(others, again=False)
        solids += more
    return solids, rest


def _split(solids: list[Surface], rest: list[Surface]) -> Decomposition:
    from hw_interface.model.space.pieces import cutting  # which imports the library

    too_many = Decomposition(over_limit=f"more convex pieces than the limit of {MAX_PIECES}")
    if len(solids) > MAX_PIECES:
        return too_many
    made = [cutting.as_solid(surface) for surface in solids]
    rest = rest + [surface for surface, solid in zip(solids, made, strict=True) if solid is None]
    thin: list[Piece] = list(islice(chain.from_iterable(map(sheets, rest)), MAX_PIECES + 1))
    if len(thin) > MAX_PIECES:
        return too_many
    pieces, excess = cutting.cut(cutting.hollowed([one for one in made if one is not None]))
    return too_many if len(pieces + thin) > MAX_PIECES else Decomposition((*pieces, *thin), excess)


def _say(text: str) -> None:
    print(f"beetle: {text}", file=sys.stderr, flush=True)
