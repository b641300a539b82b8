"""A flight that is given up over a table's edge."""

import pytest
from sim_worlds import solid, world_file

import beetle
from beetle import Phase, State
from beetle.flight.preparation import prepare
from beetle.log import read
from beetle.log.replay import replay, todays_controller

pytestmark = pytest.mark.slow


def fly(folder, write, fault, **options):
    world = world_file(folder, solid("table", "1 1.4 0.7", "2 0 0.35"))  # its edge is at x = 1.5
    scenario = write(
        "s.yaml",
        f"""world: {world}
plant: measured
path: [{{t: 0, position: [0, 0, 1.5]}}, {{t: 3, position: [1.55, 0, 1.5]}}, {{t: 8}}]
faults: [{{t: 4, seconds: 60, kind: {fault}}}]""",
    )
    ticks = []
    result = beetle.run(scenario, progress=ticks.append, **options)
    touched = any(one.involves("table") for tick in ticks for one in tick.truth.contacts)
    return result, ticks, touched


def test_it_goes_aside_and_lands_on_the_floor(tmp_path, write):
    result, ticks, touched = fly(tmp_path, write, "esc_silent", out=tmp_path, report=False)
    x, _, z = ticks[-1].truth.cog
    assert result.end == "telemetry_lost" and not touched and 0.7 < x < 1.1 and z < 0.13
    log = read(result.folder)
    assert not replay(log, todays_controller(log)).differences


def test_without_poses_it_loses_no_time(tmp_path, write):
    _, ticks, touched = fly(tmp_path, write, "mocap_off", out=None)
    levelling = [tick for tick in ticks if tick.status.phase is Phase.LEVEL]
    assert touched and len(levelling) < 60


def test_it_does_not_descend_along_a_wall_that_it_touches(tmp_path, write):
    world = world_file(tmp_path, solid("wall", "0.1 4 3", "2 0 1.5"))
    setup = prepare(
        write("s.yaml", f"world: {world}\npath: [{{t: 0, position: [0, 0, 1]}}, {{t: 1}}]")
    )
    against = State(position=(1.63, 0, 1.2))
    places = [setup.mission.landing.update(against, 0.12) for _ in range(3)]
    assert places[-1] and places[-1][0] < 1.52
