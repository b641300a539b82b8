"""What a log holds."""

from dataclasses import dataclass, field
from typing import Any

from controller.types.reference import Reference
from controller.types.robot import Robot, Volume
from controller.types.signals import Command, Pose, Sensors, Status
from hw_interface.link import Truth
from hw_interface.readings import NO_READINGS, Readings

FORMAT = 1
SCENERY = "beetle.scenery.json.zst"  # the attachment's name


@dataclass(frozen=True)
class Header:
    """A flight's inputs, after every `--set`.

    Settings are plain values, so that a log stays readable when their classes gain fields;
    `beetle.inputs.tuning_file.from_values(header.tuning_values)` gives the Tuning.
    """

    scenario: str
    backend: str
    tuning: str
    plant: str | None  # None on the real robot
    seed: int
    robot: Robot
    volume: Volume = field(default_factory=Volume)
    scenario_values: dict[str, Any] = field(default_factory=dict)
    tuning_values: dict[str, Any] = field(default_factory=dict)
    plant_values: dict[str, Any] = field(default_factory=dict)
    overrides: tuple[str, ...] = ()  # the `--set` values, as KEY=VALUE
    law: str | None = None  # the name of a user's own control law or controller
    format: int = FORMAT
    robot_name: str | None = None  # as it was given; None if none was
    object: str | None = None  # the joint or link that `truth.object` follows
    terms: dict[str, str] = field(default_factory=dict)  # the text of each of `nmpc.terms`


@dataclass(frozen=True, slots=True)
class Tick:
    """`command` and `status` answer `sensors` and `reference`; `truth` is at the sensors' time."""

    sensors: Sensors
    reference: Reference
    command: Command
    status: Status
    truth: Truth | None  # None on the real robot
    scored: bool
    step_ms: float  # the wall time of Controller.step
    direct_command: Command | None = None  # the user's own, as it was given to the controller
    # Of the SDF's sensors. The log has them on channels of their own, and does not read them back.
    readings: Readings = field(default_factory=lambda: NO_READINGS, compare=False, repr=False)

    @property
    def time(self) -> float:
        """On the link's clock. `reference.time` is the scenario's."""
        return self.sensors.time

    @property
    def target(self) -> Pose:
        """The scenario's reference, unsmoothed."""
        return self.reference.trajectory.pose(self.reference.time)

    @property
    def tool(self) -> Pose:
        """The tool's true pose in motion capture's frame; on the real robot, the estimate."""
        return self.truth.tool if self.truth else self.status.tool

    @property
    def physical_tool(self) -> Pose:
        """Where the tool is among the world's shapes, or `tool` if only that is known."""
        return (self.truth.physical_tool if self.truth else None) or self.tool

    @property
    def tracked(self) -> Pose:
        """The pose that should match `target`: the tool's, or the centre of gravity's."""
        if self.reference.frame == "tool":
            return self.tool
        centre = self.truth.cog if self.truth else self.status.state.position
        return Pose(centre, self.tool.orientation)
