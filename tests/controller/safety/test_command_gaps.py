"""A gap in the commands looks like every actuator failing at once, and is none."""

import pytest

pytestmark = pytest.mark.slow

UNWINDING = [
    {"t": 0, "position": [0, 0, 1.2], "rpy_deg": [0, 120, 0]},
    {"t": 4, "turn_deg": [0, 160, 0]},
]


def during_unwinding(t, seconds, kind, **settings):
    fault = {"t": t, "seconds": seconds, "kind": kind, **settings}
    return {"more": {"plant": "measured", "path": UNWINDING, "faults": [fault]}, "when": "scored"}


@pytest.mark.parametrize("t", [0.9, 1.3, 1.7, 2.1])
def test_a_quarter_of_a_second_is_flown_through_while_the_servos_unwind(fly, t):
    flown = fly(**during_unwinding(t, 0.25, "command_loss"))
    assert flown.result.end == "completed"
    flown.assert_landed()


def test_a_longer_gap_blames_no_rotor(fly):
    flown = fly(**during_unwinding(1.7, 0.3, "command_loss"))
    assert flown.result.end in ("completed", "commands_lost")
    flown.assert_landed()


@pytest.mark.parametrize("kind", ["esc_garbage", "esc_shifted"])
def test_wrong_speeds_while_the_servos_unwind_blame_no_rotor(fly, kind):
    fly(**during_unwinding(1.2, 60, kind)).ended("telemetry_lost").assert_landed()


def test_without_poses_it_comes_down_nearby_from_the_middle_of_a_turn(fly):
    flown = fly(**during_unwinding(0.87, 60, "mocap_off")).ended("mocap_lost")
    flown.assert_landed()
    assert max(abs(x) for x in flown.ticks[-1].truth.cog[:2]) < 1.4
