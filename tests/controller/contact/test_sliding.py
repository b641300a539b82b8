"""A brush that slides under a press. Run this file for the table in docs/performance.md."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from contact_flights import fly, world_with
from scipy.spatial.transform import Rotation

from beetle import Moves, Pose

pytestmark = pytest.mark.slow

BRUSH = Path(__file__).parents[3] / "models" / "beetle_art_omni" / "tools" / "brush.sdf"
SPRING = """<joint name="spring" type="prismatic"><parent>world</parent><child>face</child>
<axis><xyz>0 0 1</xyz><dynamics><spring_stiffness>600</spring_stiffness><damping>8</damping>
</dynamics></axis></joint>"""
SURFACES = {"wall": 90, "ceiling": 0, "overhang": 45, "slope": 135}  # the tool's pitch


def slide(folder, surface, springy, friction, force, **options):
    """0.5 m there and back, at 0.15 m/s. The force's errors, and the distances from the line."""
    start = Pose.of((1.4, -0.25, 1.8), (0, SURFACES[surface], 0))
    model = f"""<model name="surface"><static>{str(not springy).lower()}</static>
<pose degrees="true">1.4 0 1.8 0 {SURFACES[surface]} 0</pose><link name="face">
<gravity>false</gravity><inertial><mass>0.3</mass></inertial><collision name="face">
<pose>0 0 0.02 0 0 0</pose><geometry><box><size>0.6 2 0.04</size></box></geometry>
<surface><friction><ode><mu>{friction}</mu><mu2>{friction}</mu2></ode></friction></surface>
</collision></link>{SPRING * springy}</model></world>"""
    (folder / "brush.sdf").write_text(BRUSH.read_text().replace("0.3</mu", "1</mu"))
    times = []

    def script(flight):
        tool = Moves(flight, start.moved((0, 0, -0.03)))
        yield from tool.approach(0.06)
        yield from tool.press(force, seconds=1.0)
        times.append(flight.time)
        for goal in (start.moved((0, 0.5, 0)), start):
            yield from tool.slide([goal], speed=0.15)
        times.append(flight.time)
        yield from tool.back_off(0.1)

    world = world_with(folder, "empty", "</world>", model)
    settings = {"world": world, "tool": str(folder / "brush.sdf")}
    flown = fly(script, set=settings, **{"plant": "measured", **options})
    assert flown.result.end == "completed"
    sliding, to_tool = flown.between(*times), Rotation.from_euler("y", -SURFACES[surface], True)
    pressed = -to_tool.apply(flown.contact[sliding])[:, 2]
    return pressed - force, np.linalg.norm(to_tool.apply(flown.error[sliding])[:, :2], axis=1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("case", [("wall", False, 0.7, 10), ("ceiling", True, 0.3, 5)])
def test_force_and_line_are_held_in_still_air(tmp_path, case):
    force, line = slide(tmp_path, *case, plant="realistic")
    assert rms(force) < 0.5 and rms(line) < 0.008


def test_a_light_press_is_not_learnt_as_model_error(tmp_path):
    force, _ = slide(tmp_path, "wall", False, 0.3, 2.5, plant="realistic")
    assert abs(force[-300:].mean()) < 0.3


if __name__ == "__main__":
    plant = sys.argv[1] if sys.argv[1:] else "measured"
    with TemporaryDirectory() as folder:
        for index, surface in enumerate(SURFACES):
            cases = [(False, 0.3, 10), (False, 0.7, 5), (True, 0.3, 5), (True, 0.7, 10)]
            figures = [
                tuple(map(rms, slide(Path(folder), surface, *case, plant=plant, seed=seed)))
                for seed, case in enumerate(cases, 20 + 4 * index)
            ]
            cells = (f"{force:.2f} N, {1e3 * line:.1f} mm" for force, line in figures)
            print(f"| {surface} | {' | '.join(cells)} |", flush=True)
