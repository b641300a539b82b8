"""Both engines start the robot at one place, and blow the same wind on it."""

import pytest
from sim_worlds import solid, world_file

from controller.types.signals import Command
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo.engine import GazeboEngine
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine


@pytest.mark.slow
def test_a_climb_in_wind_from_free_floor(gazebo, tmp_path):
    wind = "<wind><linear_velocity>0 8 0</linear_velocity></wind>"
    scene = load_scene(world_file(tmp_path, wind + solid("block", "1 1 1", "0 0 0.5")))
    ends = []
    for engine in (EmbeddedEngine, GazeboEngine):
        link = SimulatedLink(engine(scene), scene, PLANTS["ideal"], 0)
        link.open()
        try:
            assert link.truth.cog[:2] == pytest.approx((1.5, 0), abs=2e-3)
            link.arm()
            for _ in range(60):
                link.exchange(Command((10.0,) * 4, (0.0,) * 4))
            ends.append(link.truth.cog)
        finally:
            link.close()
    assert ends[0][1] > 0.1 and ends[1] == pytest.approx(ends[0], abs=0.02)
