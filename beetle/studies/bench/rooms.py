"""Seeded cluttered rooms, each of which has a way through it by construction."""

from dataclasses import dataclass
from math import pi

import numpy as np

from controller.types.robot import Array
from controller.types.rotation import ZERO, Vec3, from_rpy
from hw_interface.model.sdf.parse import matrix

START: Vec3 = (0.0, 0.0, 1.2)
FLOOR = "side_2_0"
_LOW, _HIGH = np.array([-1.2, -2.5, 0.0]), np.array([7.2, 2.5, 3.0])  # the room's inside
_OBSTACLES = 60
_TUNNEL = 0.52  # m: the radius that is kept free round a hidden zigzag; the robot's is 0.42
_BELOW_TOOL = 0.26  # m to the centre of gravity


@dataclass(frozen=True)
class Room:
    sdf: str
    goal: Vec3  # of the tool


def room(seed: int) -> Room:
    """A closed room with pillars, beams and tilted boxes. One pillar blocks the straight way."""
    random = np.random.default_rng(seed)
    goal = (6.0, round(random.uniform(-1.5, 1.5), 2), round(random.uniform(1.0, 2.2), 2))
    pillar = np.array([3.0, goal[1] / 2, _HIGH[2] / 2]), np.array([0.4, 0.4, _HIGH[2]])
    while not _is_clear(tunnel := _tunnel(random, goal), *pillar):
        pass
    middle, size = (_LOW + _HIGH) / 2, _HIGH - _LOW
    models = [_box("pillar", *pillar)]
    for axis, side in np.ndindex(3, 2):
        across = np.eye(3)[axis]
        centre = middle + (side - 0.5) * across * (size + 0.2)
        models.append(_box(f"side_{axis}_{side}", centre, np.where(across, 0.2, size + 0.4)))
    while len(models) < 6 + _OBSTACLES:
        centre, edges, rpy = _obstacle(random)
        if _is_clear(tunnel, centre, edges, rpy):
            models.append(_box(f"obstacle_{len(models) - 5}", centre, edges, rpy))
    return Room(f'<sdf version="1.10"><world name="room">\n{"".join(models)}</world></sdf>\n', goal)


def _tunnel(random: np.random.Generator, goal: Vec3) -> Array:
    """Points of the centre of gravity, from the floor to the floor."""
    bends = [(x, random.uniform(-1.8, 1.8), random.uniform(0.7, 2.3)) for x in (1.5, 3.0, 4.5)]
    ends = np.subtract([START, goal], (0, 0, _BELOW_TOOL))
    corners = np.array([(0, 0, 0), ends[0], *bends, ends[1], (*goal[:2], 0)])
    return np.linspace(corners[:-1], corners[1:], 200).reshape(-1, 3)


def _is_clear(tunnel: Array, centre: Array, edges: Array, rpy: Vec3 = ZERO) -> bool:
    local = (tunnel - centre) @ matrix(from_rpy(*rpy))
    return bool(np.linalg.norm((abs(local) - edges / 2).clip(min=0), axis=1).min() > _TUNNEL)


def _obstacle(random: np.random.Generator) -> tuple[Array, Array, Vec3]:
    centre, yaw = random.uniform((0.8, -2.5, 0.2), (5.2, 2.5, 2.8)), random.uniform(-pi, pi)
    match random.integers(3):
        case 0:
            centre[2] = _HIGH[2] / 2
            return centre, np.array([*random.uniform(0.1, 0.5, 2), _HIGH[2]]), (0.0, 0.0, yaw)
        case 1:
            edges = np.array([random.uniform(1.5, 4.0), *random.uniform(0.05, 0.25, 2)])
            return centre, edges, (0.0, random.uniform(-0.3, 0.3), yaw)
    return centre, random.uniform(0.3, 1.2, 3), (random.uniform(-1, 1), random.uniform(-1, 1), yaw)


def _box(name: str, centre: Array, edges: Array, rpy: Vec3 = ZERO) -> str:
    pose, size = (" ".join(f"{x:.4f}" for x in numbers) for numbers in ((*centre, *rpy), edges))
    geometry = f"<geometry><box><size>{size}</size></box></geometry>"
    return (
        f'<model name="{name}"><static>true</static><pose>{pose}</pose><link name="link">'
        f'<collision name="solid">{geometry}</collision><visual name="look">{geometry}</visual>'
        "</link></model>\n"
    )
