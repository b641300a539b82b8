"""Keeps each decomposition in the user's cache folder, under a digest of all that decides it."""

import fcntl
import hashlib
import importlib.metadata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from io import BytesIO
from pathlib import Path

import numpy as np

from controller.native.build import cache_folder
from controller.types.robot import Array
from hw_interface.model.space.pieces.piece import Decomposition, Piece

_CHECKSUM_BYTES = 32


def entry(triangles: Array) -> Path:
    digest = hashlib.sha256(_method() + triangles.astype("<f8").tobytes())
    return cache_folder() / "meshes" / f"{digest.hexdigest()[:32]}.pieces"


@cache
def _method() -> bytes:
    """Another release of this package or of its libraries may give other pieces."""
    sources = [file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))]
    versions = []
    for name in ("manifold3d", "scipy"):
        with suppress(importlib.metadata.PackageNotFoundError):  # a convex mesh needs neither
            versions.append(importlib.metadata.version(name).encode())
    return hashlib.sha256(b"\0".join(sources + versions)).digest()


def read(file: Path) -> Decomposition | None:
    """None if it is absent or damaged."""
    try:
        data = file.read_bytes()
    except OSError:
        return None
    checksum, body = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    if hashlib.sha256(body).digest() != checksum:
        return None
    with np.load(BytesIO(body)) as stored:
        corners = np.split(stored["corners"], stored["ends"])[:-1]
        pieces = tuple(map(Piece, corners, stored["thicknesses"]))
        return Decomposition(pieces, float(stored["excess"]), str(stored["over_limit"]))


@contextmanager
def locked(file: Path) -> Iterator[None]:
    """So that one of several workers does the work. Without a writable cache, each does."""
    with ExitStack() as stack:
        with suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(file.with_suffix(".lock").open("w")), fcntl.LOCK_EX)
        yield


def write(file: Path, found: Decomposition) -> None:
    """To be called while it is `locked`. Raises OSError."""
    stream, pieces = BytesIO(), found.pieces
    np.savez(
        stream,
        corners=np.vstack([np.empty((0, 3)), *(piece.corners for piece in pieces)]),
        ends=np.cumsum([len(piece.corners) for piece in pieces], dtype=int),
        thicknesses=np.array([piece.thickness for piece in pieces]),
        excess=found.excess,
        over_limit=found.over_limit,
    )
    body, partial = stream.getvalue(), file.with_suffix(".part")
    partial.write_bytes(hashlib.sha256(body).digest() + body)
    partial.replace(file)
