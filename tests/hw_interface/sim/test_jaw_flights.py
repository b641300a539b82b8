"""The gripper in flight, on the embedded engine."""

import csv
import io
from dataclasses import replace
from math import dist, nan, pi
from pathlib import Path

import pytest
from jaw_flights import (
    AROUND,
    AWAY,
    BOX,
    PICK,
    SIDEWAYS,
    START,
    check_held,
    check_weight_borne,
    following,
    in_tool,
    load,
    options,
    shelf_world,
)
from sim_worlds import world_file

import beetle
from beetle import Command, InputError, Phase, Pose, Reference, Trajectory, rotation
from beetle.log import read
from beetle.log.export import write_csv
from beetle.log.replay import replay, todays_controller
from beetle.viz.scene import stage_of

pytestmark = pytest.mark.slow

OPENED = "the jaws were opened"
# Turned about the vertical and rolled, so that the weight lies on one jaw.
SWUNG = Pose((0, 0.4, 1.15), rotation.multiply(rotation.from_rpy(pi / 2, 0, pi / 2), SIDEWAYS))
STOPS = [*PICK, (6, AWAY, None), (8.5, SWUNG, None), (10, SWUNG, None), (12, AWAY, None)]


def steps(simulation, count):
    return [simulation.step() for _ in range(count)]


@pytest.fixture(scope="module")
def holding(tmp_path_factory):
    """A simulation, and its snapshot with the box in the jaws, away from the shelf."""
    folder = tmp_path_factory.mktemp("pick")
    script, settings = following(STOPS), options(shelf_world(folder, BOX))
    with beetle.Simulation(script, out=folder, report=False, **settings) as simulation:
        simulation.reset()
        steps(simulation, 500)
        yield simulation, simulation.snapshot()


@pytest.fixture
def simulation(holding):
    holding[0].restore(holding[1])
    return holding[0]


@pytest.fixture(scope="module")
def dropped(holding):
    """The result, the ticks after the snapshot and the log, of a flight that lets the box fall."""
    simulation, saved = holding
    simulation.restore(saved)
    ticks = [simulation.step(Reference(Trajectory.hold(AWAY), grip=0)) for _ in range(200)]
    result = simulation.finish()
    kept = (result.folder / "flight.mcap").replace(result.folder.parent / "dropped.mcap")
    return result, ticks, read(kept)


def test_a_misplaced_load_is_borne_and_does_not_creep_as_it_is_swung_round(simulation):
    hovering, swung = steps(simulation, 100), steps(simulation, 400)
    for ticks in (hovering, swung[-100:]):
        check_held(ticks[-1])
        check_weight_borne(ticks)
    (x, _, z), (later_x, _, later_z) = in_tool(hovering[-1]), in_tool(swung[-1])
    assert dist((x, z), (later_x, later_z)) < 2e-4
    assert not (swung[-1].status.failsafe or swung[-1].truth.crashed)


def test_a_dropped_load_falls_and_the_robot_flies_on(dropped):
    result, ticks, _ = dropped
    assert result.end == "completed"
    assert ticks[-1].truth.bodies["load::l"].position[2] < 0.1
    assert max(dist(tick.tool.position, AWAY.position) for tick in ticks) < 0.15


def test_the_jaws_keep_a_load_through_the_landing(simulation):
    tick = simulation.step(Reference(Trajectory.hold(AWAY), land=True))
    before = in_tool(tick)
    while tick.status.phase is not Phase.DONE:
        tick = simulation.step()
        assert tick.command.grip == 1
    assert dist(in_tool(tick), before) < 0.002
    assert simulation.finish().end == "completed"


def test_a_heavy_load_is_not_taken_for_something_that_holds_the_robot_back(tmp_path):
    world = shelf_world(tmp_path, BOX)
    world.write_text(world.read_text().replace("<mass>0.5</mass>", "<mass>1</mass>"))
    ticks, stops = [], [*PICK, (7, AWAY, 1)]
    result = beetle.run(following(stops), out=None, progress=ticks.append, **options(world))
    assert result.end == "completed" and ticks[-1].command.grip == 1
    assert dist(in_tool(ticks[-1]), (0, 0, 0)) < 0.06


def test_a_snapshot_of_moving_jaws_goes_on_bit_for_bit(simulation):
    for _ in range(10):
        simulation.step(Reference(Trajectory.hold(AWAY), grip=0.1))
    saved = simulation.snapshot()
    first = [(tick.command, tick.truth) for tick in steps(simulation, 60)]
    for _ in range(10):
        simulation.step(Reference(Trajectory.hold(AWAY), grip=1))
    simulation.restore(saved)
    assert [(tick.command, tick.truth) for tick in steps(simulation, 60)] == first
    assert first[-1][1].joints["beetle::jaw_left"] == pytest.approx(0.0055, abs=1e-4)


def test_a_command_drives_the_jaws_and_a_bad_grip_is_refused(simulation):
    last = simulation.step().command
    for grip in (-0.1, 2, nan, "shut"):
        for request in (replace(last, grip=grip), Reference(Trajectory.hold(AWAY), grip=grip)):
            with pytest.raises(InputError, match="grip is None or from 0 to 1"):
                simulation.step(request)
    assert simulation.step(Command(last.thrust, last.servo, 0.25)).command.grip == 0.25


def test_the_log_has_the_grip_and_the_jaws(dropped):
    _, flown, log = dropped
    logged = [tick for tick in log.ticks() if flown[0].time <= tick.time <= flown[-1].time]
    for old, new in zip(flown, logged, strict=True):
        assert (new.reference.grip, new.command, new.truth) == (0, old.command, old.truth)

    write_csv(log, file := io.StringIO())
    rows = csv.DictReader(io.StringIO(file.getvalue()))
    closed = max(float(row["joint:beetle::jaw_right"]) for row in rows)
    assert closed == pytest.approx((0.11 - 0.06) / 2, abs=0.002)

    stage = stage_of(log)
    for tick, gap in ((logged[0], 0.06), (logged[-1], 0.11)):
        poses = dict(zip((part.name for part in stage.parts), stage.poses(tick), strict=True))
        left, right = (poses[f"beetle::finger_{side}"].position for side in ("left", "right"))
        assert dist(left, right) == pytest.approx(gap, abs=0.001)


def test_the_log_replays_and_another_grip_is_a_difference(dropped):
    log = dropped[2]
    assert not replay(log, todays_controller(log)).differences
    step = todays_controller(log)
    found = replay(log, lambda *inputs: replace(step(*inputs), grip=0.5))
    assert [one.name for one in found.differences] == ["grip"]


def test_a_log_from_before_the_jaws_has_no_grip():
    log = read(Path(__file__).parents[2] / "promises" / "d2be16a" / "stored" / "flight.mcap")
    assert {(tick.reference.grip, tick.command.grip) for tick in log.ticks()} == {(None, None)}


def test_the_jaws_hold_a_handle_against_15_n_and_let_go_of_it_to_land(tmp_path):
    """The drawer stops 10 cm out, and the script ends with the jaws closed."""
    slide = """<joint name="slide" type="prismatic"><parent>world</parent><child>l</child>
<axis><xyz>-1 0 0</xyz><limit><lower>0</lower><upper>0.1</upper></limit>
<dynamics><friction>15</friction></dynamics></axis></joint>"""
    handle = "<cylinder><radius>0.008</radius><length>0.14</length></cylinder>"
    world = world_file(tmp_path, load(handle, "0.7 0 1", slide))
    out = Pose((0.6, 0, 1), SIDEWAYS)
    stops = [(0, START, 0), (1, AROUND, 0), (2.5, AROUND, 1), (5, out, 1), (6, out, 1)]
    ticks = []
    result = beetle.run(following(stops), out=None, progress=ticks.append, **options(world))
    scored = [tick for tick in ticks if tick.scored]
    assert scored[-1].truth.joints["load::slide"] > 0.09
    assert dist(in_tool(scored[250]), in_tool(scored[-1])) < 0.002
    assert any(OPENED in event for tick in ticks for event in tick.status.events)
    assert (result.end, ticks[-1].command.grip) == ("completed", 0)
