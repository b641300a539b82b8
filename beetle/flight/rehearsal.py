"""Does what a simulator does before the first tick, so that it refuses nothing later."""

from contextlib import closing

from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene


def rehearse(scene: Scene, plant: Plant) -> None:
    """Builds the embedded engine and lets the robot settle. Raises SdfError or LinkError."""
    from hw_interface.sim.link import SimulatedLink
    from hw_interface.sim.mujoco.engine import EmbeddedEngine

    with closing(SimulatedLink(EmbeddedEngine(scene), scene, plant, seed=0)) as link:
        link.open()
