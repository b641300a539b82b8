"""A knock surprises the model. No sensor is blamed for that, and the flight goes on."""

from math import hypot

import pytest

from controller.types.rotation import arc

pytestmark = pytest.mark.slow


def knocked(rpy_deg, impulse, seconds):
    return {
        "plant": "measured",
        "path": [{"t": 0, "position": [0, 0, 1.5], "rpy_deg": rpy_deg}, {"t": 2}],
        "pushes": [{"t": 0.3, "seconds": seconds, "force": [part / seconds for part in impulse]}],
    }


@pytest.mark.parametrize(
    ("tuning", "rpy_deg", "impulse", "seconds"),
    [
        ("default", [0, 0, 0], (2, 0, 0), 0.02),
        ("default", [0, 0, 0], (1.42, 1.42, 0), 0.1),
        ("paper", [0, 0, 0], (2, 0, 0), 0.02),
        ("default", [0, 90, 0], (0, 0, 1.2), 0.02),
        ("default", [90, -45, 0], (1.2, 0, 0), 0.05),
        ("default", [0, 180, 0], (0, 1.2, 0), 0.02),
    ],
)
def test_it_is_flown_through(fly, tuning, rpy_deg, impulse, seconds):
    flown = fly(more=knocked(rpy_deg, impulse, seconds), tuning=tuning, when="scored")
    assert flown.result.end == "completed"
    flown.assert_landed()
    pairs = ((tick.truth.tool.orientation, tick.status.state.orientation) for tick in flown.ticks)
    assert max(hypot(*arc(*pair)) for pair in pairs) < 0.15


def test_the_estimated_rate_has_the_sign_and_size_of_the_impulse(fly, robot):
    """ω = J·r / I for 1 N·s along x at the tool, less what the rotors take off meanwhile."""
    flown = fly(more=knocked([0, 0, 0], (1, 0, 0), 0.02), when="scored")
    rates = [tick.status.state.rate[1] for tick in flown.ticks if tick.scored][30:38]
    free = robot.tool_position[2] / (1.02 * 1.1 * robot.inertia[1][1])
    assert min(rates) > -0.2 and max(rates) == pytest.approx(free, rel=0.2)
