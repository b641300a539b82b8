"""A force-torque sensor behind the tool, against the engine's true contact force.

Run this file for its table in docs/performance.md.
"""

from dataclasses import replace
from math import nan
from pathlib import Path

import numpy as np
import pytest

import beetle
from beetle import ForceTorqueSample, Moves, Pose
from beetle.log import read
from beetle.log.replay import replay, todays_controller
from beetle.rotation import scaled

pytestmark = pytest.mark.slow

TOOL = Path(__file__).parents[3] / "models/beetle_art_omni/tools/sensing_brush.sdf"
WIND = {"plant.wind": [3.5, 3.5, 0]}


def press(settings, **options):
    """10 N on the wall for 5 s. The result, and the errors of the true force in the last 4 s."""
    ticks, span = [], []

    def script(flight):
        tool = Moves(flight, Pose.of((1.17, 0, 1.2), (0, 90, 0)), max_force=50)
        yield from tool.approach(0.08)
        yield from tool.press(10, 1.0)
        span.append(round(100 * flight.time))
        yield from tool.press(10, 4.0)
        yield from tool.back_off(0.1)

    settings = {"world": "wall", "tool": "sensing_brush", **settings}
    options = {"plant": "measured", "out": None, "report": False, **options}
    result = beetle.run(script, set=settings, progress=ticks.append, **options)
    if result.end != "completed":
        return result, None
    pressing = [tick for tick in ticks if tick.scored][span[0] :][:400]
    return result, np.array([-tick.truth.contact_wrench.force[0] - 10 for tick in pressing])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_press_is_held_in_still_air_and_the_log_replays(tmp_path):
    result, errors = press({}, out=tmp_path)
    assert rms(errors) < 0.3 and not result.notes
    log = read(result.folder)
    assert not replay(log, todays_controller(log)).differences


def test_gusts_are_not_taken_for_the_press():
    result, errors = press(WIND)  # whose force varies by about 2 N
    assert abs(errors.mean()) < 0.3 and rms(errors) < 1.2 and not result.notes


def test_however_it_is_mounted_it_gives_a_push_and_neither_weight_nor_wind(tmp_path):
    turned = "<pose>0 0 0 0.4 -1 2</pose><force_torque><frame>sensor</frame>"
    turned += "<measure_direction>parent_to_child</measure_direction>"
    (tmp_path / "tool.sdf").write_text(TOOL.read_text().replace("<force_torque>", turned))
    (scenario := tmp_path / "s.yaml").write_text(
        """tool: tool.sdf
plant: measured
path: [{t: 0, position: [0, 0, 1.5]}, {t: 3, rpy_deg: [40, 80, 0]}, {t: 6}]
pushes: [{t: 4, seconds: 2, force: [3, -4, 2], torque: [0.2, 0, -0.1]}]"""
    )
    ticks = []
    beetle.run(scenario, set=WIND, out=None, progress=ticks.append)
    felt = [tick.status.external for tick in ticks if tick.scored]
    assert np.abs([one.force for one in felt[:400]]).max() < 0.4
    assert np.mean([one.force for one in felt[450:590]], 0) == pytest.approx((3, -4, 2), abs=0.1)
    last = [tick for tick in ticks if tick.scored][550]
    lever = np.subtract(last.truth.tool.position, last.truth.cog)
    about_tool = last.status.external.torque - np.cross(lever, last.status.external.force)
    assert about_tool == pytest.approx((0.2, 0, -0.1), abs=0.05)


FAULTS = {
    "frozen": lambda sample, first: first,
    "not finite": lambda sample, first: ForceTorqueSample((nan, 0, 0), sample.torque),
    "reversed": lambda sample, first: ForceTorqueSample(scaled(sample.force, -1), sample.torque),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_sensor_that_fails_in_the_press_is_given_up_and_the_press_goes_on(fault):
    class Faulty(beetle.Controller):
        first = None

        def step(self, sensors, reference):
            if self.first or (self.status.phase == "track" and self.status.external.force[0] < -6):
                self.first = self.first or sensors.force_torque
                sample = FAULTS[fault](sensors.force_torque, self.first)
                sensors = replace(sensors, force_torque=sample)
            return super().step(sensors, reference)

    result, errors = press({}, controller=Faulty)
    assert "the force sensor is no longer used" in result.notes[0]
    assert abs(errors[100:].mean()) < 1.5


if __name__ == "__main__":
    airs = {"Still": {}, "Steady wind": {**WIND, "plant.gust_share": 0}, "Gusts of 1 m/s": WIND}
    for name, air in airs.items():
        cells = []
        for used in (True, False):
            settings = {**air, "tuning.wrench.force_sensor": used}
            flights = [press(settings, seed=seed)[1] for seed in (10, 11, 12)]
            held = [errors for errors in flights if errors is not None]
            lost = f"; {3 - len(held)} gave up" * (len(held) < 3)
            means = [errors.mean() for errors in held]
            cells += [f"{rms(means):.2f} N", f"{rms(held):.2f} N{lost}"] if held else ["", lost[2:]]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
