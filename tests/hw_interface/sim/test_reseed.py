"""A link that is reseeded in flight, and an engine whose state is saved and loaded."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest
from sim_worlds import open_link, run, solid, world_file

from controller.types.signals import Command, Wrench
from hw_interface.link import LinkError
from hw_interface.model.moves import Move
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import ROBOT, load_scene
from hw_interface.sim.faults import Fault, Push
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco import coulomb
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from hw_interface.sim.mujoco.physics import Physics
from hw_interface.sim.noise import CorrelatedNoise

IDEAL, MEASURED = PLANTS["ideal"], PLANTS["measured"]
CLIMB = Command((8.5,) * 4)
RANDOM_FAULTS = [
    Fault(0.05, 9, "wind"),
    Fault(0.05, 9, "command_loss", share=0.5),
    Fault(0.05, 0.05, "imu_garbage"),
    Fault(0.15, 9, "esc_garbage"),
]


class Overlapped(EmbeddedEngine):
    """Takes the link's early start of a tick, as Gazebo does."""

    begun = 0

    def begin(self, command, load):
        self.begun += 1


def reseeded(*seeds, kind=EmbeddedEngine):
    """The engine, and the 40 ticks after a climb and a reseeding with each of `seeds`."""
    scene = load_scene(plant=MEASURED)
    link = SimulatedLink(engine := kind(scene), scene, MEASURED, 0)
    link.open()
    link.arm()
    run(link, CLIMB, 30)
    for seed in seeds:
        link.reseed(seed, scene, [], RANDOM_FAULTS)
    link.start_scored()
    return engine, run(link, CLIMB, 40)


def test_the_last_seed_alone_decides_what_follows():
    assert reseeded(1)[1] == reseeded(2, 1)[1] != reseeded(2)[1]


def test_a_tick_that_has_begun_does_not_change_a_reseeded_flight():
    engine, ticks = reseeded(1, kind=Overlapped)
    assert engine.begun > 30
    assert ticks == reseeded(1)[1]


def test_no_noise_of_the_first_seed_is_left():
    """With only white noise, and at rest, nothing else carries over."""
    plant = replace(PLANTS["realistic"], accelerometer_bias=0, mocap_rate=300, mocap_loss=0.3)
    flights = []
    for first_seed in (1, 2):
        link = open_link(plant, first_seed)
        run(link, Command(), 7)
        link.reseed(3, load_scene(plant=plant), [], RANDOM_FAULTS[2:3])
        flights.append(run(link, Command(), 100)[2:])  # older poses are still on their way
    assert flights[0] == flights[1]


def test_biases_and_vibration_go_on_unchanged():
    plant = replace(IDEAL, accelerometer_bias=0.1, gyro_bias=0.01, accelerometer_vibration=0.4)
    kept, changed = open_link(plant), open_link(plant)
    assert run(kept, CLIMB, 20) == run(changed, CLIMB, 20)
    changed.reseed(5, load_scene(plant=plant), [], [])
    assert run(kept, CLIMB, 20) == run(changed, CLIMB, 20)


def test_correlated_noise_does_not_jump():
    noise = CorrelatedNoise(np.random.default_rng(0), [1.0] * 2000, seconds=1.0)
    before = noise.draw()
    noise.reseed(np.random.default_rng(1))
    step = np.sqrt(2 * (1 - np.exp(-0.01)))
    assert np.std(np.subtract(noise.draw(), before)) == pytest.approx(step, rel=0.1)


def test_new_events_replace_the_old_and_count_from_their_phase():
    link = open_link(scored=False, faults=[Fault(0, 9, "imu_off")])
    run(link, Command(), 10)
    faults = [Fault(0.15, 0.02, "mocap_off", phase="takeoff"), Fault(0.01, 0.01, "mocap_off")]
    link.reseed(0, load_scene(), [Push(0, 9, force=(0, 0, 50))], faults)
    link.start_scored()
    ticks = run(link, Command(), 10)
    assert [index for index, tick in enumerate(ticks) if not tick.mocap] == [1, 5, 6]
    assert all(tick.imu for tick in ticks)
    assert link.truth.external.force == pytest.approx((0, 0, 50))


def test_a_closed_link_is_not_reseeded():
    link = open_link()
    link.close()
    with pytest.raises(LinkError, match="not open"):
        link.reseed(0, load_scene(), [], [])


def test_a_moved_ceiling_stops_the_robot_as_one_that_was_built_there(tmp_path):
    """It has two shapes, so that MuJoCo searches its bounding volumes."""
    second = '<collision name="d"><pose>3 0 0 0 0 0</pose><geometry><box/></geometry></collision>'
    slab = solid("slab", "2 2 0.1", "6 0 3").replace("</link>", second + "</link>")
    world = world_file(tmp_path, slab)
    moved = load_scene(world, moves=[Move("slab", (-6, 0, -2.2), (0.05, 0, 0.3))])
    models = moved.world.models | {ROBOT: load_scene(world).world.models[ROBOT]}  # under the slab
    there = replace(moved, world=replace(moved.world, models=models))
    built = SimulatedLink(EmbeddedEngine(there), there, IDEAL, 0)
    built.open()
    built.arm()
    link = open_link(world=world)
    link.reseed(0, moved, [], [])
    for each in (built, link):
        run(each, CLIMB, 150)
    assert link.truth.external.force[2] < -1
    assert link.truth.cog == pytest.approx(built.truth.cog, abs=1e-6)


def test_travel_counts_from_the_new_place(tmp_path):
    world = world_file(tmp_path, solid("box", "0.2 0.2 0.2", "2 0 0.1", static=False))
    link = open_link(world=world)
    link.reseed(0, load_scene(world, moves=[Move("box", (0.5, 0, 0))]), [], [])
    assert link.truth.object == 0
    run(link, Command(), 20)
    assert link.truth.object == pytest.approx(0, abs=1e-4)
    assert link._engine.physics.data.body("box::l").xpos == pytest.approx((2.5, 0, 0.1), abs=1e-3)


@pytest.mark.parametrize(("world", "name"), [("valve", "valve"), ("wall", "wall")])
def test_a_move_puts_every_shape_where_compiling_does(world, name):
    scene = load_scene(world, moves=[Move(name, (0.02, -0.01, 0.01), (1.0, 0.05, -0.05))])
    moved, compiled = Physics(load_scene(world), False), Physics(scene, False)
    moved.move_models(scene)
    for physics in (moved, compiled):
        mujoco.mj_forward(physics.model, physics.data)
    assert moved.data.geom_xpos == pytest.approx(compiled.data.geom_xpos)
    assert moved.data.geom_xmat == pytest.approx(compiled.data.geom_xmat)
    assert moved.model.body_invweight0 == pytest.approx(compiled.model.body_invweight0)


def test_a_loaded_state_slides_on_bit_for_bit(tmp_path):
    box = solid("box", "0.2 0.2 0.2", "2 0 0.1", static=False)
    world = world_file(tmp_path, box + solid("post", "0.2 0.2 1", "-2 0 0.5"))
    engine = EmbeddedEngine(load_scene(world))
    for _ in range(20):
        engine.advance(Command(), Wrench((35.0, 5.0, 0.0), (0.0, -3.0, 0.5)))
    physics = engine.physics

    def go_on():
        for _ in range(40):
            coulomb.step(physics.model, physics.data)
        assert any(physics.constraint)
        return physics.qpos.tolist(), physics.twist.tolist(), physics.data.geom_xpos.tolist()

    saved, expected = physics.save_state(), go_on()
    moves = [Move("box", (0, 1, 0)), Move("post", (0, 1, 0))]
    for _ in range(2):
        physics.move_models(load_scene(world, moves=moves))
        assert go_on() != expected
        physics.load_state(saved)
        assert go_on() == expected
