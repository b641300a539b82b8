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
        (None, 4, [0, 90, 0]),
        (None, 1, [0, 180, 0]),
        ("beetle_hex", 2, [160, 20, 0]),
    ],
)
def test_it_recovers_and_lands(fly, robot, arm, rpy_deg):
    flown = fly(more=stopping(arm, rpy_deg), robot=robot)
    flown.ended("rotor_stuck", f"rotor {arm} has stopped")
    assert not flown.ticks[-1].truth.crashed
    assert flown.touchdown_speed < 1
    assert flown.ticks[-1].truth.cog[2] - flown.ticks[0].truth.cog[2] < 0.05
    landing = [tick for tick in flown.ticks if tick.status.failsafe and tick.status.phase.armed]
    assert min(tick.command.thrust[arm - 1] for tick in landing[10:]) > 4  # it is never starved


@pytest.mark.parametrize("arm", [1, 2])
def test_under_paper_it_lands_from_upside_down(fly, arm):
    more = stopping(arm, [180, 0, 0])
    for row in more["path"]:
        row["position"][2] = 1.5
    flown = fly(more=more, tuning="paper").ended("rotor_stuck")
    assert not flown.ticks[-1].truth.crashed and flown.touchdown_speed < 1


def test_a_rotor_that_comes_back_is_used_again(fly):
    more = stopping(1, [0, 0, 0])
    more["faults"][0]["seconds"] = 1
    flown = fly(more=more).ended("rotor_stuck")
    flown.assert_landed()
    # With three, the one opposite has almost no thrust.
    thrusts = [t.command.thrust for t in flown.ticks if t.status.failsafe and t.truth.cog[2] < 0.8]
    assert thrusts[0] == pytest.approx([7.5] * 4, abs=2)


@pytest.mark.parametrize(("scale", "tuning"), [(0.55, "paper"), (0.3, "default"), (0, "paper")])
def test_a_weak_rotor_is_named_and_landed_from_its_side(fly, scale, tuning):
    more = stopping(2, [0, 70, 0])
    more["faults"][0]["scale"] = scale
    fly(more=more, tuning=tuning).ended("rotor_stuck", "rotor 2").assert_landed()
