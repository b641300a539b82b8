"""The emulator in front of the embedded physics."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

from beetle.errors import InputError
from beetle.flight.backend import require_drivable
from beetle.inputs import plant_file
from beetle.inputs.files import Document
from beetle.inputs.plain_yaml import parse
from beetle.inputs.site_file import EMULATOR_SITE
from controller.types.robot import Robot
from controller.types.signals import Command, Sensors
from hw_interface.model.scene import load_scene
from hw_interface.sim.faults import Fault
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine
from hw_interface.spinal.site import ARMS, Site

_HELD_SHARE = 0.8  # of the weight, in a force landing, as on the lab's robot


class SimulatedRobot(SimulatedLink):
    """Remembers a crash, which a host on the far side of the serial line cannot know of."""

    crashed = False
    behind_emulator = True

    @property
    def has_odometry(self) -> bool:
        return self._plant.pose_source != "mocap"

    @property
    def has_mocap(self) -> bool:
        return self._plant.mocap_beside_odometry or not self.has_odometry

    def exchange(self, command: Command) -> Sensors:
        sensors = super().exchange(command)
        self.crashed |= self.truth.crashed
        return sensors


def site_for(robot: Robot) -> Site:
    """The emulator's, with the lab's motors scaled to this robot's thrust. For no real robot."""
    table = EMULATOR_SITE.motors
    most = max(thrust for _, thrust in robot.thrust_ceiling)
    factor = most / max(row.max_thrust for row in table.rows)
    held = min(table.force_landing_thrust, _HELD_SHARE * robot.mass * robot.gravity / robot.rotors)
    rows = tuple(row.scaled(factor) for row in table.rows)
    try:
        return replace(EMULATOR_SITE, motors=replace(table, force_landing_thrust=held, rows=rows))
    except ValueError as error:
        raise InputError(f"no motor table fits this robot: {error}") from None


def read_fault(text: str) -> Fault:
    """As one of a scenario's `faults` is written, but timed from arming."""
    values, _ = parse(text, "--fault")
    if not isinstance(values, dict):
        raise InputError(f"--fault takes '{{t: 10, seconds: 60, kind: esc_silent}}', not {text!r}")
    fault = Document("--fault", values).build(Fault)
    if values.get("phase", "takeoff") != "takeoff":
        raise InputError(
            f"--fault: a board cannot tell when the phase {fault.phase} starts; leave phase out, "
            "and count t from arming"
        )
    return replace(fault, phase="takeoff")


@contextmanager
def simulated_robot(
    world: str = "empty",
    tool: str | None = None,
    plant: str = plant_file.DEFAULT,
    seed: int = 0,
    gui: bool = False,
    faults: Sequence[Fault] = (),
    model: str | None = None,
) -> Iterator[SimulatedRobot]:
    """Faults of the phases `scored` and `landing` wait until the caller starts those."""
    errors = plant_file.load(plant)
    require_drivable(load_scene(world, tool, robot=model))
    if far := [fault.arm for fault in faults if (fault.arm or 0) > len(ARMS)]:
        raise InputError(f"--fault: arm must lie between 1 and {len(ARMS)}, not {far[0]}")
    scene = load_scene(world, tool, errors, robot=model)
    robot = SimulatedRobot(EmbeddedEngine(scene, gui=gui), scene, errors, seed, (), faults)
    with closing(robot):
        robot.open()
        yield robot
