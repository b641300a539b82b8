import pytest

pytestmark = pytest.mark.slow


def stopping(arm, rpy_deg):
    return {
        "plant": "measured",
        "path": [
            {"t": 0, "position": [0, 0, 2], "rpy_deg": rpy_deg},
            {"t": 3, "position": [0.5, 0, 2]},
        ],
        "faults": [{"t": 0.5, "seconds": 99, "kind": "rotor_weak", "scale": 0, "arm": arm}],
    }


@pytest.mark.parametrize(
    ("robot", "arm", "rpy_deg"),
    [
        (None, 1, [0, 0, 0]),
        (None, 2, [45, 0, 0]),
        (None, 3, [0, -45, 30]),
        (None, 4, [-30, 30, 0]),
        ("beetle_hex", 2, [160, 20, 0]),
    ],
)
def test_it_recovers_and_lands(fly, robot, arm, rpy_deg):
    flown = fly(more=stopping(arm, rpy_deg), robot=robot)
    flown.ended("rotor_stuck", f"rotor {arm} has stopped")
    assert not flown.ticks[-1].truth.crashed
    assert flown.touchdown_speed < 1
    assert flown.ticks[-1].truth.cog[2] - flown.ticks[0].truth.cog[2] < 0.05
