"""A user's terms in flight, against closed forms. One file serves most, as each is compiled."""

from dataclasses import replace
from math import dist
from pathlib import Path

import numpy as np
import pytest
from sim_worlds import solid, world_file

import beetle
from beetle import InputError, Pose, Reference, Trajectory, Wrench
from beetle.log import read
from beetle.log.replay import replay, todays_controller
from hw_interface.sim.effects.loads import Loads

pytestmark = pytest.mark.slow

TERMS = """
import casadi as ca

def terms(problem):
    x, y, z = ca.vertsplit(problem.tool_position)
    problem.constraint(x, max=problem.parameter("hard", 9))
    problem.constraint(y, max=problem.parameter("soft", 9), weight=2200)
    problem.cost(problem.parameter("drawn", 0) * (z - 1.3), weight=2600)
    problem.cost(ca.sqrt(problem.parameter("root", 1) * z) * 1e-6)
    problem.residual(force=(problem.parameter("slope", 0) * y, 0, 0))
    problem.constraint(problem.velocity[0], max=problem.parameter("speed", 9), tolerance=0.05)
"""
START = Pose((0, 0, 1.5))


def hover(flight):
    while flight.time < 30:
        yield Reference(Trajectory.hold(START))


@pytest.fixture(scope="module")
def tuning(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terms")
    (folder / "mine.py").write_text(TERMS)
    (folder / "tuning.yaml").write_text("base: default\nnmpc: {terms: mine.py}")
    return folder / "tuning.yaml"


@pytest.fixture(scope="module")
def flying(tuning):
    with beetle.Simulation(hover, tuning=tuning, out=tuning.parent, report=False) as simulation:
        yield simulation


@pytest.fixture
def simulation(flying):
    flying.reset()
    return flying


def go(simulation, goal, seconds=4, **parameters):
    """The tool's true places on the way. The parameters are given in the first tick alone."""
    move = Trajectory.move(START, Pose(goal), 2)
    first = Reference(move, parameters=parameters)
    later = (Reference(move, tick / 100) for tick in range(1, 100 * seconds))
    return np.array([simulation.step(one).tool.position for one in (first, *later)])


def test_a_hard_constraint_holds_against_the_reference(simulation):
    places = go(simulation, (0.5, 0, 1.5), hard=0.25)
    assert places[:, 0].max() < 0.27 and places[-50:, 0].mean() == pytest.approx(0.25, abs=0.01)
    assert not simulation.done


def test_a_hard_constraint_on_a_speed_is_not_put_off(simulation):
    move = Trajectory.move(START, Pose((1.2, 0, 1.5)), 2)
    references = (Reference(move, tick / 100, parameters={"speed": 0.4}) for tick in range(300))
    places = [simulation.step(one).truth.cog[0] for one in references]
    assert 0.35 < np.diff(places).max() / 0.01 < 0.45 and not simulation.done


def test_a_very_far_bound_switches_a_constraint_off(simulation):
    places = go(simulation, (0.5, 0.3, 1.5), 3, hard=1e9, soft=1e30, speed=1e6)
    assert places[-1] == pytest.approx((0.5, 0.3, 1.5), abs=0.01) and not simulation.done


def test_a_soft_constraint_and_a_cost_meet_an_equal_weight_halfway(simulation):
    places = go(simulation, (0, 0.3, 1.5), soft=0.1, drawn=1)
    assert places[-50:].mean(0) == pytest.approx((0, 0.2, 1.4), abs=0.01)


def test_a_true_residual_is_foreseen_and_not_counted_twice(simulation, monkeypatch):
    """A force along x that grows with y, by 20 N/m."""
    monkeypatch.setattr(Loads, "wrench", lambda _, a, b, tool, cog: Wrench((20 * tool[1], 0, 0)))
    unknown = go(simulation, (0, 0.4, 1.5))[:, 0]
    simulation.reset()
    known = go(simulation, (0, 0.4, 1.5), slope=20)[:, 0]
    assert np.abs(known).max() < np.abs(unknown).max() * 0.6
    assert abs(known[-50:].mean()) < 0.003


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"hard": -2}, "the constraint at mine.py:6 cannot be met"),
        ({"root": -1}, "not finite"),
        ({"hrad": 1}, "no parameter 'hrad'; there are: hard, soft"),
        ({"hard": (1, 2)}, "has 1 numbers, not 2"),
    ],
)
def test_terms_that_cannot_be_met_end_in_a_calm_landing(simulation, parameters, cause):
    places = go(simulation, START.position, 1, **parameters)
    result = simulation.finish()
    assert result.end == "term_failed" and cause in result.notes[0]
    assert np.abs(places[:20] - START.position).max() < 0.02


def test_a_snapshot_under_active_terms_goes_on_bit_for_bit(simulation):
    go(simulation, (0.5, 0.3, 1.5), 2, hard=0.25, soft=0.1, slope=1)
    saved, far = simulation.snapshot(), Reference(Trajectory.hold(Pose((0.5, 0.3, 1.5))))
    first = [simulation.step(far).command for _ in range(30)]
    simulation.step(replace(far, parameters={"hard": 5}))
    simulation.restore(saved)
    assert [simulation.step(far).command for _ in range(30)] == first


def test_the_log_holds_the_terms_and_runs_them_only_if_asked(simulation, tuning):
    go(simulation, (0.5, 0, 1.5), 2, hard=0.25)
    log = read(simulation.finish().folder)
    assert list(log.header.terms.values()) == [TERMS]
    with pytest.raises(InputError, match="not run from a log"):
        todays_controller(log)
    assert not replay(log, todays_controller(log, str(tuning))).differences


def test_the_shipped_term_dodges_a_moving_post_and_comes_back():
    def post(time):
        return (-2 + 0.5 * time, 0.1)

    def script(flight):
        while flight.time < 9:
            place = post(flight.time)
            obstacle = {"obstacle_1": (*place, 0, *place, 3, 0.5, 0, 0, 0.1)}
            yield Reference(Trajectory.hold(START), parameters=obstacle)

    ticks, settings = [], {"tuning.nmpc.terms": "obstacles"}
    result = beetle.run(script, plant="measured", set=settings, out=None, progress=ticks.append)
    scored = [tick for tick in ticks if tick.scored]
    gaps = [dist(tick.truth.cog[:2], post(n / 100)) - 0.1 for n, tick in enumerate(scored)]
    assert result.end == "completed" and min(gaps) > beetle.load_robot().reach + 0.05
    assert dist(scored[-1].tool.position, START.position) < 0.03


def test_the_shipped_term_does_not_dive_into_the_floor():
    def script(flight):
        while flight.time < 2.5:
            ball = {"obstacle_1": (0.05, 0, 2) * 2 + (0, 0, 0, 1.5)} if flight.time else None
            yield Reference(Trajectory.hold(START), parameters=ball)

    ticks, settings = [], {"tuning.nmpc.terms": "obstacles"}
    result = beetle.run(script, plant="measured", set=settings, out=None, progress=ticks.append)
    lowest = min(tick.truth.cog[2] for tick in ticks if tick.scored)
    assert result.end == "completed" and lowest > beetle.load_robot().landed_height + 0.05


def test_the_shipped_term_slides_round_a_pillar_and_stops_before_a_wall(tmp_path):
    pillar = solid("pillar", "0.3 0.3 6", "2 0.35 3 0 0 0.5")
    world = world_file(tmp_path, pillar + solid("wall", "0.1 4 3", "4.3 0 1.5"))
    path = Trajectory.move(Pose((0, 0, 1.2)), Pose((4.2, 0, 1.2)), 8)

    def script(flight):
        while flight.time < 9:
            yield Reference(path, flight.time)

    ticks, settings = [], {"world": str(world), "tuning.nmpc.terms": "obstacles"}
    result = beetle.run(script, plant="measured", set=settings, out=None, progress=ticks.append)
    poses = [tick.truth.tool for tick in ticks if tick.scored]
    clearance = beetle.Routes.in_world(world).clearance
    assert result.end == "completed" and min(map(clearance, poses[::5])) > 0.08
    assert poses[-1].position[0] > 3.7 and clearance(poses[-1]) < 0.12


@pytest.mark.thorough
@pytest.mark.parametrize("base", ["default", "paper"])
def test_the_example_keeps_out_under_either_model(base):
    folder = Path(__file__).parents[3] / "examples" / "keep_out"
    settings = {"tuning.nmpc.terms": folder / "keep_out.py"}
    result = beetle.run(folder / "cross.yaml", tuning=base, plant="ideal", set=settings, out=None)
    assert result.passed, result.metrics
