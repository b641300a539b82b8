"""Small robots in URDF and SDF, with the difficulties of those that people publish."""

from dataclasses import dataclass
from math import cos, pi, sin

import numpy as np
from scipy.spatial.transform import Rotation

TETRAHEDRON = """solid t
vertex 0 0 0 vertex 0 1 0 vertex 1 0 0 vertex 0 0 0 vertex 1 0 0 vertex 0 0 1
vertex 0 0 0 vertex 0 0 1 vertex 0 1 0 vertex 1 0 0 vertex 0 1 0 vertex 0 0 1
endsolid t
"""
ARM, HEIGHT = 0.3, 0.04
AZIMUTHS = (225, 45, 315, 135)  # in no order
SPINS = {45: 1, 135: -1, 225: 1, 315: -1}


def words(values):
    return " ".join(f"{value:.12g}" for value in values)


@dataclass
class Part:
    """`place` and `turn` are in a frame with z up, whichever way the file's own is turned."""

    name: str
    parent: str | None
    place: tuple = (0, 0, 0)
    turn: Rotation = None
    kind: str = "fixed"
    axis: tuple = (0, 0, 1)
    limits: tuple | None = None
    mass: float = 0.0
    box: tuple | None = None
    mesh: str = ""


def parts(
    *,
    scramble=None,
    pair=False,
    limits=(-4, 4),
    beside=0.0,
    zero=0.0,
    spinning=True,
    pod_mass=0.15,
    mesh="",
):
    """With `scramble`, a seed, every link has a frame of its own and every axis a random sign."""
    random = np.random.default_rng(scramble)

    def frame(plain=0.0):
        return (
            Rotation.from_rotvec((0, 0, plain)) if scramble is None else Rotation.random(rng=random)
        )

    found = [
        Part("footprint", None, (0, 0, -0.2), Rotation.identity()),
        Part("hull", "footprint", turn=frame(), mass=2.2, box=(0.25, 0.25, 0.25), mesh=mesh),
        Part("imu_link", "hull", (0.01, 0.02, 0.05), frame()),
        Part("camera", "hull", (0, 0, -0.05), frame(), "revolute", (0, 1, 0), (-1, 1), 0.05),
    ]
    for n, azimuth in enumerate(AZIMUTHS):
        angle = azimuth * pi / 180
        out, sign = (
            np.array([cos(angle), sin(angle), 0]),
            1 if scramble is None else (-1) ** (n // 2),
        )
        drawn = Rotation.from_rotvec(-zero * sign * out)  # as the file has it, at an angle of 0
        kind = "revolute" if limits else "continuous"
        found += [
            Part(f"boom{n}", "hull", 0.1 * out, frame()),
            Part(
                f"pod{n}",
                f"boom{n}",
                0.25 * out,
                drawn * frame(angle),
                kind,
                sign * out,
                limits,
                pod_mass,
            ),
        ]
        for side, name in ((1, "prop"), (-1, "lower_prop"))[: 1 + pair]:
            place = drawn.apply(
                ARM * out + (0, 0, side * HEIGHT) + beside * np.cross((0, 0, 1), out)
            )
            own = drawn * frame() if spinning else drawn
            kind, axis = "continuous" if spinning else "fixed", drawn.apply((0, 0, 1))
            found.append(Part(f"{name}{n}", f"pod{n}", place, own, kind, axis, None, pod_mass / 15))
    return found


def _pose(place, turn):
    return words(place), words(turn.as_euler("xyz", suppress_warnings=True))


def _moments(part):
    size = part.mass * (0.02 if part.name == "hull" else 0.001)
    values = np.array([1.0, 1.1, 1.4, 0.05, -0.03, 0.02]) * size
    return dict(zip(("ixx", "iyy", "izz", "ixy", "ixz", "iyz"), values, strict=True))


def urdf(found, world=None, extra=""):
    """`world` turns the whole robot in its root's frame."""
    world, by_name, lines = world or Rotation.identity(), {part.name: part for part in found}, []
    for part in found:
        inside = ""
        if part.mass:
            moments = " ".join(f'{key}="{value}"' for key, value in _moments(part).items())
            inside = (
                '<inertial><origin xyz="0.002 -0.001 0.003" rpy="0.1 0.2 0.3"/>'
                f'<mass value="{part.mass}"/><inertia {moments}/></inertial>'
            )
        if part.box:
            upright = '<origin xyz="{}" rpy="{}"/>'.format(*_pose((0, 0, 0), part.turn.inv()))
            box = f'<box size="{words(part.box)}"/>'
            inside += f"<collision>{upright}<geometry>{box}</geometry></collision>"
        for uri in part.mesh.split():
            mesh = f'<mesh filename="{uri}" scale="0.1 0.1 0.1"/>'
            inside += f"<visual><geometry>{mesh}</geometry></visual>"
        lines.append(f'<link name="{part.name}">{inside}</link>')
        if part.parent:
            parent = by_name[part.parent]
            back = parent.turn.inv() if parent.parent else world
            xyz, rpy = _pose(back.apply(np.subtract(part.place, parent.place)), back * part.turn)
            limit = '<limit lower="{}" upper="{}" effort="1" velocity="0"/>'
            lines.append(
                f'<joint name="to_{part.name}" type="{part.kind}"><parent link="{part.parent}"/>'
                f'<child link="{part.name}"/><origin xyz="{xyz}" rpy="{rpy}"/>'
                f'<axis xyz="{words(part.turn.inv().apply(part.axis))}"/>'
                f"{limit.format(*part.limits) if part.limits else ''}</joint>"
            )
    return '<robot name="r">\n{}\n{}</robot>\n'.format("\n".join(lines), extra)


def motors(pair=False):
    """As RotorS and PX4 have them."""
    rotors = (("prop", 1, 8e-6, 0.02), ("lower_prop", -1, 4e-6, 0.01))[: 1 + pair]
    return "".join(
        f'<plugin name="m" filename="motor"><linkName>{name}{n}</linkName>'
        f"<turningDirection>{'cw' if SPINS[azimuth] * sign > 0 else 'ccw'}</turningDirection>"
        f"<motorConstant>{constant}</motorConstant><momentConstant>{moment}</momentConstant>"
        "<maxRotVelocity>1500</maxRotVelocity><timeConstantUp>0.02</timeConstantUp>"
        "<timeConstantDown>0.04</timeConstantDown></plugin>"
        for n, azimuth in enumerate(AZIMUTHS)
        for name, sign, constant, moment in rotors
    )


def sdf(found):
    """Of the parts that have mass, with poses in the model."""
    by_name, lines = {part.name: part for part in found}, []
    for part in (part for part in found if part.mass):
        moments = "".join(f"<{key}>{value}</{key}>" for key, value in _moments(part).items())
        shapes = "".join(
            f'<collision name="c"><geometry><mesh><uri>{uri}</uri><scale>0.1 0.1 0.1</scale></mesh>'
            "</geometry></collision>"
            for uri in part.mesh.split()
        )
        lines.append(
            f'<link name="{part.name}"><pose>{" ".join(_pose(part.place, part.turn))}</pose>'
            f"<inertial><pose>0.002 -0.001 0.003 0.1 0.2 0.3</pose><mass>{part.mass}</mass>"
            f"<inertia>{moments}</inertia></inertial>{shapes}</link>"
        )
        if part.name != "hull":
            parent = part.parent if by_name[part.parent].mass else "hull"
            limit = "<limit><lower>{}</lower><upper>{}</upper></limit>"
            lines.append(
                f'<joint name="to_{part.name}" type="{part.kind}"><parent>{parent}</parent>'
                f'<child>{part.name}</child><axis><xyz expressed_in="__model__">{words(part.axis)}'
                f"</xyz>{limit.format(*part.limits) if part.limits else ''}</axis></joint>"
            )
    return '<sdf version="1.9"><model name="r">\n{}\n</model></sdf>\n'.format("\n".join(lines))
