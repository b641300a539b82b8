"""The residual wrench and the rotors' torque scale, against the allocation matrix."""

from dataclasses import replace
from math import cos, sin, tanh

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from controller.types.rotation import IDENTITY, ZERO, from_rpy
from controller.types.signals import TICK, Command, Wrench
from hw_interface.model.plant import PLANTS, Plant
from hw_interface.model.residual import BODY_SHAPE, HARMONICS, ROTOR_SHAPE, Residual
from hw_interface.model.scene import load_scene
from hw_interface.sim.effects.rotor_air import RotorAir
from hw_interface.sim.engine import EngineState

ROBOT = load_scene().robot
HOVER = (ROBOT.mass * ROBOT.gravity / 4,) * 4
ANGLES, THRUSTS = (1.0, -2.0, 0.7, 3.5), (5.0, 6.0, 9.0, 11.0)


def wrench(plant, servo=ANGLES, thrust=THRUSTS, q=IDENTITY, velocity=ZERO, rate=ZERO):
    air = RotorAir(load_scene(plant=plant), plant, np.random.default_rng(0))
    for position in (ZERO, tuple(TICK * np.array(velocity))):
        state = EngineState(((ZERO, rate),), position, q, servo, thrust, Wrench(), None)
        own, _ = air.wrench(state, Command(thrust, servo), 24.8, ZERO)
    return np.array(own.force + own.torque)


def with_weight(rotor=None, body=None):
    rotors, table = np.zeros((4, *ROTOR_SHAPE)), np.zeros(BODY_SHAPE)
    (rotors if rotor else table)[rotor or body] = 0.1
    return Plant(residual=Residual(rotors.tolist(), table.tolist()))


@pytest.mark.parametrize(
    ("row", "column", "share"),
    [
        (0, 1, sin(2 * ANGLES[1])),
        (1, HARMONICS + 2, cos(3 * ANGLES[1]) - 1),
        (0, 2 * HARMONICS, sin(ANGLES[0])),
        (0, 4 * HARMONICS, sin(ANGLES[2])),
        (1, -1, tanh(THRUSTS[1] / HOVER[1] - 1)),
    ],
)
def test_a_rotors_weight_is_a_share_of_its_thrust_at_its_hub(row, column, share):
    direction = ANGLES[1] + row * np.pi / 2
    force = 0.1 * share * THRUSTS[1] * np.array([sin(direction), cos(direction)])
    wanted = replace(ROBOT, torque_per_thrust=0.0).allocation_matrix()[:, 2:4] @ force
    assert wrench(with_weight(rotor=(1, row, column))) == pytest.approx(wanted)


def test_the_bodys_weights_act_in_its_own_frame():
    q = from_rpy(0.4, -1.0, 2.0)
    x, y, _ = Rotation.from_quat(q, scalar_first=True).as_matrix().T
    found = wrench(with_weight(body=(1, 0)), q=q, velocity=0.7 * x)
    assert found == pytest.approx([*0.1 * ROBOT.mass * tanh(0.7) * y, 0, 0, 0], abs=1e-9)


def test_any_residual_is_zero_in_a_level_hover():
    rng = np.random.default_rng(0)
    tables = (rng.normal(size=shape).tolist() for shape in ((4, *ROTOR_SHAPE), BODY_SHAPE))
    assert wrench(Plant(residual=Residual(*tables)), (0.0,) * 4, HOVER) == pytest.approx([0] * 6)


def test_the_torque_scale_changes_the_rotors_reaction_alone():
    parts = np.ravel([(f * sin(a), f * cos(a)) for f, a in zip(THRUSTS, ANGLES, strict=True)])
    stronger = replace(ROBOT, torque_per_thrust=1.3 * ROBOT.torque_per_thrust)
    wanted = (stronger.allocation_matrix() - ROBOT.allocation_matrix()) @ parts
    assert wrench(Plant(rotor_torque_scale=1.3)) == pytest.approx(wanted)


def test_the_shipped_plants_have_none():
    assert not any(plant.residual for plant in PLANTS.values())
    assert not RotorAir.acts_on(PLANTS["ideal"]) and RotorAir.acts_on(with_weight(body=(0, 0)))
