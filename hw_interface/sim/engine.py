"""The interface of a physics engine. Noise, delay and faults are added outside it."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from controller.types.rotation import Quat, Vec3
from controller.types.signals import Command, Pose, Quad, Wrench
from hw_interface.link import Readout
from hw_interface.model.scene import Scene
from hw_interface.world_state import WorldState

NO_WRENCH = Wrench()  # one object, so that a sum can skip it


class EngineState(NamedTuple):
    """The exact state at the end of a tick."""

    # Two (acc, gyro) pairs in the body frame, one for each 5 ms: the mean specific force at the IMU
    # over that time, and the rate at its end.
    imu: tuple[tuple[Vec3, Vec3], ...]
    position: Vec3  # of the IMU
    orientation: Quat
    servo: Quad  # true joint angles, with the zero error in them
    rotor: Quad  # the rotor law's lagged thrust before its gain error, which the rpm follows
    contact: Wrench  # of everything that touches the robot, about the centre of gravity
    world: WorldState


class Engine(Protocol):
    def open(self) -> None: ...

    def close(self) -> None: ...

    def advance(self, command: Command, load: Wrench) -> EngineState:
        """Run one tick under `command`, with `load` acting about the centre of gravity."""

    def move_models(self, scene: Scene) -> WorldState:
        """Put the world's models, but not the robot, where `scene` has them."""

    def draw(
        self, reference: Pose, prediction: Sequence[Vec3], readout: Readout | None = None
    ) -> None:
        """Show the reference and the predicted path, if there is a window."""


@runtime_checkable
class RemoteEngine(Protocol):
    """An engine in another process, which can run a tick while the controller computes."""

    def begin(self, command: Command, load: Wrench) -> None:
        """Start the tick that the next `advance`, with the same arguments, will return."""
