"""The emulator in front of the embedded physics."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from beetle.errors import InputError
from beetle.files import choices
from controller.signals import Command, Sensors
from hw_interface.embedded.engine import EmbeddedEngine
from hw_interface.plant import PLANTS
from hw_interface.scene import load_scene
from hw_interface.simulated import SimulatedLink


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
