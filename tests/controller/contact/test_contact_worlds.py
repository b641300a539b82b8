"""The worlds' own figures, and sliding friction against Coulomb's law. No controller flies."""

import numpy as np
import pytest

from controller.types.signals import Command, Wrench
from hw_interface.model.scene import load_scene
from hw_interface.sim.mujoco.engine import EmbeddedEngine


def travel_under(world, body, wrench):
    """The world's object, after a second of a wrench that no public call can apply to it."""
    engine = EmbeddedEngine(scene := load_scene(world))
    start = [engine.advance(Command(), Wrench()) for _ in range(20)][-1].world
    engine.physics.data.body(body).xfrc_applied = wrench
    end = [engine.advance(Command(), Wrench()) for _ in range(100)][-1].world
    return scene.object_position(end) - scene.object_position(start)


def test_the_board_breaks_loose_at_20_newtons():
    assert travel_under("whiteboard", "whiteboard::board", (19.5, 0, 0, 0, 0, 0)) < 1e-4
    slid = travel_under("whiteboard", "whiteboard::board", (22, 0, 0, 0, 0, 0))
    assert slid == pytest.approx((22 - 20) / 20.4 / 2, rel=0.05)


def test_the_valve_holds_a_newton_metre():
    assert abs(travel_under("valve", "valve::wheel", (0, 0, 0, 1.0, 0, 0))) < 1e-3
    assert travel_under("valve", "valve::wheel", (0, 0, 0, 1.1, 0, 0)) > 0.3


def test_a_sliding_body_stays_on_the_surface_and_feels_steady_friction():
    scene = load_scene()
    engine, weight = EmbeddedEngine(scene), scene.robot.mass * scene.robot.gravity
    for _ in range(20):
        engine.advance(Command(), Wrench())
    load = Wrench((0.85 * weight, 0.0, 0.0), (0.0, -0.1 * weight, 0.0))  # the feet's μ is 0.8
    forces = np.array([engine.advance(Command(), load).contact.force for _ in range(100)])[20:]
    assert np.abs(forces / weight - (-0.8, 0, 1)).max() < 0.02
