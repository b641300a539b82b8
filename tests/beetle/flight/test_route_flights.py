"""Routes in scenarios: planned rows, scripts, the way to the start, and the site's world."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from sim_worlds import solid, world_file

import beetle
from beetle import InputError, Pose, Reference, Routes, Trajectory, Volume
from beetle.flight.backend import Backend
from beetle.flight.preparation import prepare
from beetle.flight.routes.background import Background
from beetle.flight.routes.request import Belief, NoRoute, Request
from hw_interface.model.scene import load_scene

EXAMPLE = Path(__file__).parents[3] / "examples/slot"
PILLAR = solid("pillar", "0.3 0.3 6", "1 0 3")
START = "path:\n  - {t: 0, position: [0, 0, 1.2]}\n"
PLANNED = START + "  - {t: 8, position: [2, 0, 1.2], planned: true}\n"
HERE, THERE = Pose((0, 0, 1.2)), Pose((2, 0, 1.2))


@pytest.fixture
def scenario(tmp_path):
    def write(text, body=PILLAR):
        world_file(tmp_path, body)
        (tmp_path / "s.yaml").write_text(f"{text}world: world.sdf\n")
        return tmp_path / "s.yaml"

    return write


def table(*arguments, **options):
    return prepare(*arguments, **options).scenario.route.trajectory.table


@pytest.mark.slow
def test_the_example_flies_through_the_slot_untouched():
    assert beetle.run(EXAMPLE / "slot.yaml", out=None).passed


def test_only_the_planned_row_changes(scenario):
    rest = "  - {t: 10, position: [3, 0, 1.2]}\n  - {t: 20, position: [0, 0, 2], planned: true}\n"
    setup = prepare(scenario(PLANNED + rest))
    path = setup.scenario.route.trajectory
    assert not setup.scenario.warnings and not path.steps and path.end_time == 20
    assert abs(path.pose(4).position[1]) > 0.5
    assert path.pose(9).position == pytest.approx((2.5, 0, 1.2))
    with pytest.raises(InputError, match=r"s.yaml:4: a speed of 5 m/s"):
        prepare(scenario(PLANNED + rest.replace("t: 10", "t: 8.2")))


def test_the_route_knows_neither_the_scatter_nor_the_flights_seed(scenario):
    plain = table(scenario(PLANNED))
    moved = scenario(PLANNED + "scatter: [{model: pillar, shift: [0, 9, 0], offset_m: 0.1}]\n")
    assert np.array_equal(table(moved, seed=3, plant="measured"), plain)
    assert not np.array_equal(table(moved, set=["path.1.route_seed=1"]), plain)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLANNED.replace("1.2]}", "1.2], planned: true}"), "2: the first row cannot be planned"),
        (PLANNED.replace("t: 8", "t: 0") + "  - {t: 1}\n", "3: a planned row needs a later t"),
        (PLANNED.replace("planned", "turn_deg: [0, 0, 9], planned"), "3: .*give rpy_deg"),
        (PLANNED.replace("planned: true", "margin_m: 0.1"), "3: .*margin_m is for a row with"),
        (PLANNED.replace("planned", "margin_m: 0, planned"), "3: .*margin_m"),
        (PLANNED.replace("[2,", "[1,"), "3: at the route's goal .* into the model 'pillar'"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(scenario, text, message):
    with pytest.raises(InputError, match=f"s.yaml:{message}"):
        prepare(scenario(text))


def test_a_row_that_comes_too_soon_is_told_a_time_that_works(scenario):
    file = scenario(PLANNED.replace("t: 8", "t: 1") + "time_scale: 2\n")
    with pytest.raises(InputError, match=r"s.yaml:3: the route needs .* at least") as refusal:
        prepare(file)
    prepare(file, set=[f"path.1.t={str(refusal.value).split()[-1]}"])


SCRIPT = """from beetle import GiveUp, Pose, Reference, Routes, Trajectory
def script(flight):
    routes, here = Routes(flight), Pose((0, 0, 1.2))
    yield Reference(Trajectory.hold(here))
    yield from routes.fly(here, Pose((2, 0, 1.2)), 5)
    yield from routes.fly(Pose((2, 0, 1.2)), Pose((1, 0, 1.2)))
"""


@pytest.mark.slow
def test_a_script_plans_in_flight_and_is_restored_while_it_plans(scenario, tmp_path):
    (tmp_path / "s.py").write_text(SCRIPT)

    def rest():
        ticks = []
        while not simulation.done:
            ticks.append(simulation.step())
        return [(tick.target.position, tick.truth.cog) for tick in ticks]

    with beetle.Simulation(scenario("script: s.py\n")) as simulation:
        simulation.reset()
        simulation.step()
        planning = simulation.snapshot()
        simulation.step()
        simulation.restore(planning)  # which leaves a request unfinished
        first = rest()
        simulation.restore(planning)  # which finds the answer kept
        assert rest() == first
        result = simulation.finish()
    targets = np.array([target for target, _ in first])
    assert (targets[:5] == HERE.position).all() and abs(targets[:, 1]).max() > 0.5
    assert result.end == "no_route" and "'pillar'" in result.notes[0]


@pytest.mark.slow
def test_on_the_real_robot_no_tick_waits_for_the_planner(tmp_path):
    world = world_file(tmp_path, PILLAR)
    belief = Belief(load_scene(world), beetle.load_tuning("default"), Volume())
    background = Background(belief, lock_step=False)
    try:
        os.kill(background.process.pid, signal.SIGSTOP)
        planning = background.route(Request(HERE, THERE))
        assert [next(planning) for _ in range(100)] == [None] * 100
        os.kill(background.process.pid, signal.SIGCONT)
        with pytest.raises(StopIteration) as done:
            while True:
                background._pipe.poll(60)
                next(planning)
        assert np.array_equal(
            done.value.value.table, Routes.in_world(world).find(HERE, THERE).table
        )
        background.process.kill()
        with pytest.raises(NoRoute, match="process has ended"):
            list(background.route(Request(THERE, HERE)))
    finally:
        background.close()


def test_what_would_hold_up_a_tick_is_refused_in_flight():
    def script(flight):
        yield Reference(Trajectory.hold(HERE))
        Routes(flight)

    run = prepare(script).mission.script
    run.flight.status = beetle.Status(phase=beetle.Phase.TRACK)
    with pytest.raises(ValueError, match="before the script's first yield"):
        run.pull()


@pytest.mark.slow
def test_a_blocked_way_to_the_start_is_flown_round(scenario):
    hover, ticks = START.replace("[0,", "[2,") + "  - {t: 1}\n", []
    assert prepare(scenario(hover, "")).mission.way_in is None
    result = beetle.run(scenario(hover), out=None, progress=ticks.append)
    assert result.passed and max(result.rmse.position_m) < 0.02
    assert result.notes == ("the straight way to the start was blocked, so it flew a route",)
    assert not any("pillar" in one.second for tick in ticks for one in tick.truth.contacts)
    assert sum(tick.scored for tick in ticks) == pytest.approx(100, abs=1)


def test_the_way_to_the_start_is_not_told_of_the_scatter(scenario):
    hover = START.replace("[0,", "[2,") + "  - {t: 1}\n"
    file = scenario(
        hover + "scatter: [{model: pillar, shift: [0, -3, 0]}]\n", PILLAR.replace("1 0 3", "1 3 3")
    )
    with pytest.raises(InputError, match=r"on the way to the start .* 'pillar'"):
        prepare(file)


def test_the_real_robot_plans_in_the_site_files_world_and_volume(tmp_path):
    world_file(tmp_path, PILLAR)
    site = "volume: {low: [-1, -0.2, -0.1], high: [3, 1.5, 2]}\nworld: world.sdf\n"
    (tmp_path / "site.yaml").write_text(site)
    (file := tmp_path / "s.yaml").write_text(PLANNED)

    def sideways(**options):
        backend = Backend("spinal", site=tmp_path / "site.yaml")
        path = prepare(file, backend=backend, tuning="default", **options).scenario.route.trajectory
        return path.pose(4).position[1]

    assert sideways() > 0.5 and abs(sideways(set=["world=empty"])) < 0.01
    (tmp_path / "world.sdf").unlink()
    with pytest.raises(InputError, match=r"site\.yaml: world: no such file"):
        sideways()


@pytest.mark.slow
def test_the_benchmark_plans_and_flies_a_room(command):
    status, text, _ = command("bench", "--rooms", 1, "--fly", "--json")
    found = json.loads(text)
    assert status == 0 and found["found"] == found["untouched"] == 1
    assert 0 < found["least_clearance_m"] < 0.3
