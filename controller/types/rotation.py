"""Rotations on plain tuples, which for single values are several times faster than arrays.

Quaternions are (w, x, y, z) and turn body vectors into world vectors.
"""

from math import asin, atan2, cos, hypot, sin

Vec3 = tuple[float, float, float]
Quat = tuple[float, float, float, float]

ZERO: Vec3 = (0.0, 0.0, 0.0)
IDENTITY: Quat = (1.0, 0.0, 0.0, 0.0)


def add(a: Vec3, b: Vec3, scale: float = 1.0) -> Vec3:
    """a + scale·b."""
    return (a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2])


def scaled(a: Vec3, scale: float) -> Vec3:
    return (a[0] * scale, a[1] * scale, a[2] * scale)


def dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vec3, b: Vec3) -> Vec3:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def multiply(a: Quat, b: Quat) -> Quat:
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def conjugate(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


def canonical(q: Quat) -> Quat:
    """The unit quaternion whose first non-zero part is positive: q and -q give the same bits."""
    w, x, y, z = q
    norm = hypot(w, x, y, z)
    if (w or x or y or z) < 0:
        norm = -norm
    return (w / norm + 0.0, x / norm + 0.0, y / norm + 0.0, z / norm + 0.0)  # + 0.0 clears -0.0


def rotate(q: Quat, v: Vec3) -> Vec3:
    w, x, y, z = q
    vx, vy, vz = v
    tx, ty, tz = 2 * (y * vz - z * vy), 2 * (z * vx - x * vz), 2 * (x * vy - y * vx)
    return (
        vx + w * tx + y * tz - z * ty,
        vy + w * ty + z * tx - x * tz,
        vz + w * tz + x * ty - y * tx,
    )


def from_rotation_vector(v: Vec3) -> Quat:
    angle = hypot(*v)
    k = sin(angle / 2) / angle if angle else 0.5
    return (cos(angle / 2), k * v[0], k * v[1], k * v[2])


def to_rotation_vector(q: Quat) -> Vec3:
    """Axis times angle of the shortest arc."""
    w, x, y, z = canonical(q)
    norm = hypot(x, y, z)
    k = 2 * atan2(norm, w) / norm if norm else 2.0
    return (k * x, k * y, k * z)


def arc(start: Quat, end: Quat) -> Vec3:
    """The shortest turn from `start` to `end`, as a rotation vector in the body frame."""
    return to_rotation_vector(multiply(conjugate(start), end))


def from_rpy(roll: float, pitch: float, yaw: float) -> Quat:
    """Rz(yaw)·Ry(pitch)·Rx(roll)."""
    about_x = (cos(roll / 2), sin(roll / 2), 0.0, 0.0)
    about_y = (cos(pitch / 2), 0.0, sin(pitch / 2), 0.0)
    about_z = (cos(yaw / 2), 0.0, 0.0, sin(yaw / 2))
    return multiply(about_z, multiply(about_y, about_x))


def to_rpy(q: Quat) -> Vec3:
    w, x, y, z = q
    return (
        atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        asin(max(-1.0, min(1.0, 2 * (w * y - z * x)))),
        atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    )


def tilt(q: Quat) -> float:
    """The angle between the body's z axis and the vertical."""
    return 2 * atan2(hypot(q[1], q[2]), hypot(q[0], q[3]))
