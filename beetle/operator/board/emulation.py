"""The emulator in front of the embedded physics."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from beetle.errors import InputError
from beetle.inputs.reading.files import choices
from controller.types.signals import Command, Sensors
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine


class SimulatedRobot(SimulatedLink):
    """Remembers a crash, which a host on the far side of the serial line cannot know of."""

    crashed = False

    def exchange(self, command: Command) -> Sensors:
        sensors = super().exchange(command)
        self.crashed |= self.truth.crashed
        return sensors


@contextmanager
def simulated_robot(
    world: str = "empty",
    tool: str = "ball",
    plant: str = "realistic",
    seed: int = 0,
    gui: bool = False,
) -> Iterator[SimulatedRobot]:
    if plant not in PLANTS:
        raise InputError(f"no plant {plant!r}; {choices(plant, PLANTS)}")
    scene = load_scene(world, tool, PLANTS[plant])
    robot = SimulatedRobot(EmbeddedEngine(scene, gui=gui), scene, PLANTS[plant], seed)
    with closing(robot):
        robot.open()
        yield robot
