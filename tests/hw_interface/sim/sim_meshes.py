"""Meshes of known size, as (triangle, corner, axis) arrays, and their files."""

import struct

import numpy as np


def binary_stl(triangles):
    facets = (struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in triangles)
    return b"solid, yet binary".ljust(80) + struct.pack("<I", len(triangles)) + b"".join(facets)


def mesh(uri, scale="1 1 1"):
    return f"<mesh><uri>{uri}</uri><scale>{scale}</scale></mesh>"


def saved(folder, triangles, scale="1 1 1", name="m.stl"):
    """The geometry's XML."""
    (folder / name).write_bytes(binary_stl(triangles))
    return mesh(name, scale)


def loft(rings, closed=True):
    """The skin from each ring of points to the next, and if `closed` from the last to the first."""
    a = np.asarray(rings, float)
    b, d = np.roll(a, -1, axis=0), np.roll(a, -1, axis=1)
    c = np.roll(b, -1, axis=1)
    quads = np.stack([np.stack([a, d, c], axis=2), np.stack([a, c, b], axis=2)], axis=2)
    return (quads if closed else quads[:-1]).reshape(-1, 3, 3)


def rectangle(width, depth, z):
    return [(x * width / 2, y * depth / 2, z) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]


def circle(radius, z, sides):
    angles = np.arange(sides) * 2 * np.pi / sides
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(sides, z)])


def lid(ring):
    return np.array([(ring[0], ring[i], ring[i + 1]) for i in range(1, len(ring) - 1)], float)


def capped(rings):
    """A solid through convex rings, with its normals outward. The top's triangles come last."""
    return np.vstack([loft(rings, closed=False), lid(rings[0])[:, ::-1], lid(rings[-1])])


def box(size, centre=(0, 0, 0)):
    width, depth, height = size
    return capped([rectangle(width, depth, z) for z in (-height / 2, height / 2)]) + centre


def frame(outer, inner, thickness):
    """A square plate from z = 0 up, with a square opening."""
    edges = (outer, 0), (outer, thickness), (inner, thickness), (inner, 0)
    return loft([rectangle(edge, edge, z) for edge, z in edges])


def drilled(width, radius, thickness, sides=16):
    """A square plate from z = 0 up. `radius` is that of the circle within its polygonal hole."""
    hole = circle(radius / np.cos(np.pi / sides), 0, sides)
    rim, up = hole / np.abs(hole).max(axis=1, keepdims=True) * width / 2, (0, 0, thickness)
    return loft([rim, rim + up, hole + up, hole])


def cup(outer, inner, height, floor):
    """A square one, from z = 0 up."""
    edges = (outer, 0), (outer, height), (inner, height), (inner, floor)
    return capped([rectangle(edge, edge, z) for edge, z in edges])
