"""Vectors and quaternions (w, x, y, z) as tuples.

A call into gz.math costs as much as twenty operations on floats, and an overloaded one as sixty.
So what runs at every step reads its numbers once, and computes here.
"""

from typing import Any

Vec = tuple[float, float, float]
Quat = tuple[float, float, float, float]
ZERO: Vec = (0.0, 0.0, 0.0)


def from_gz(vector: Any) -> Vec:
    return vector.x(), vector.y(), vector.z()


def pose_from_gz(pose: Any) -> tuple[Vec, Quat]:
    turn = pose.rot()
    return (pose.x(), pose.y(), pose.z()), (turn.w(), turn.x(), turn.y(), turn.z())


def add(a: Vec, b: Vec, scale: float = 1.0) -> Vec:
    """a + scale·b"""
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


def add_cross(a: Vec, b: Vec, c: Vec) -> Vec:
    """a + b × c"""
    (bx, by, bz), (cx, cy, cz) = b, c
    return a[0] + by * cz - bz * cy, a[1] + bz * cx - bx * cz, a[2] + bx * cy - by * cx


def rotate(turn: Quat, vector: Vec) -> Vec:
    (w, x, y, z), (a, b, c) = turn, vector
    u, v, s = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * u + y * s - z * v, b + w * v + z * u - x * s, c + w * s + x * v - y * u


def rotate_back(turn: Quat, vector: Vec) -> Vec:
    w, x, y, z = turn
    return rotate((-w, x, y, z), vector)


def multiply(a: Quat, b: Quat) -> Quat:
    (w, x, y, z), (s, i, j, k) = a, b
    return (
        w * s - x * i - y * j - z * k,
        w * i + x * s + y * k - z * j,
        w * j - x * k + y * s + z * i,
        w * k + x * j - y * i + z * s,
    )
