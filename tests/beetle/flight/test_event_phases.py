"""A push or a fault counts its time from the phase that it names."""

import pytest

import beetle
from beetle.flight.preparation import prepare
from beetle.log import read
from beetle.viz.report.digest import digest
from controller.types.signals import TICK, Phase
from hw_interface.sim.faults import Fault, Push

PHASES = ("takeoff", "scored", "landing")


def scenario(folder, t):
    faults = "".join(f"- {{t: {t}, seconds: 0.01, kind: imu_off, phase: {p}}}\n" for p in PHASES)
    path = folder / "trial.yaml"
    path.write_text(f"path: [{{t: 0, position: [0, 0, 0.5]}}, {{t: 1}}]\nfaults:\n{faults}")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("t", [0, 0.5])
def test_each_strikes_on_time_and_the_report_shows_it_there(tmp_path, t):
    ticks = []
    result = beetle.run(scenario(tmp_path, t), out=tmp_path, report=False, progress=ticks.append)
    starts = [
        next(tick.time for tick in ticks if tick.status.phase.armed),
        next(tick.time for tick in ticks if tick.scored),
        next(tick.time for tick in ticks if tick.status.phase in (Phase.LEVEL, Phase.LAND)),
    ]
    struck = [tick.time - TICK for tick in ticks if not tick.sensors.imu]
    assert struck == pytest.approx([start + t for start in starts])
    events = digest(read(result.folder), 100).events
    shown = [one.time for one in events if one.source == "scenario"]
    assert shown == pytest.approx([time - starts[1] for time in struck])


def test_only_an_event_of_the_scored_part_can_come_after_it(tmp_path):
    (warning,) = prepare(scenario(tmp_path, 3)).scenario.warnings
    assert "trial.yaml:4" in warning and "comes after" in warning and "more" not in warning


def test_an_unknown_phase_is_refused():
    for make in (lambda **phase: Fault(0, 1, "wind", **phase), lambda **phase: Push(0, 1, **phase)):
        with pytest.raises(ValueError, match="phases: takeoff, scored, landing"):
            make(phase="hover")
