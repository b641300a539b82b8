"""The gripper in a real server."""

import pytest
from jaw_flights import (
    AWAY,
    CYLINDER,
    PICK,
    ROLLED,
    check_held,
    check_weight_borne,
    following,
    options,
    shelf_world,
)

import beetle

pytestmark = pytest.mark.slow


def test_a_misplaced_load_is_picked_up_carried_and_dropped(gazebo, tmp_path):
    script = following([*PICK, (6, ROLLED, None), (7.5, AWAY, None), (9, AWAY, 0)])
    settings = options(shelf_world(tmp_path, CYLINDER))
    with beetle.Simulation(script, backend="gazebo", **settings) as simulation:
        ticks = [simulation.reset(), *(simulation.step() for _ in range(850))]
        assert not simulation.done
    for tick in (ticks[450], ticks[600], ticks[740]):
        check_held(tick)
    check_weight_borne(ticks[450:740])
    last = ticks[-1]
    assert last.truth.bodies["load::l"].position[2] < 0.1
    assert list(last.truth.joints.values()) == pytest.approx([0, 0], abs=1e-4)
    assert not (last.status.failsafe or last.truth.crashed)
