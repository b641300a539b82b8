"""Where a flight is flown, and the options that belong to that choice."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from beetle.errors import InputError
from beetle.inputs.files import choices, spelled
from controller.types.robot import Volume

if TYPE_CHECKING:
    from hw_interface.model.scene import Scene
    from hw_interface.spinal.site import Site

_OPTIONS = {
    "embedded": ("gui",),
    "gazebo": ("gui", "attach", "render_engine"),
    "spinal": ("port", "site", "yes"),
}


def require_drivable(scene: "Scene") -> None:
    """Raises InputError unless the real board can fly its robot, with its tool."""
    from hw_interface.spinal.site import undrivable

    if reason := undrivable(scene.robot):
        raise InputError(reason)
    if gripper := scene.gripper:
        jaws = ", ".join(jaw.joint for jaw in gripper.jaws)
        raise InputError(
            f"the tool {gripper.name!r} has driven jaws ({jaws}), which the real board cannot "
            "drive; it flies in simulation only"
        )


@dataclass(frozen=True)
class Backend:
    name: str = "embedded"
    gui: bool = False
    attach: bool = False
    render_engine: str | None = None
    port: str | None = None
    site: str | Path | None = None
    yes: bool = False
    on_keys: Callable[[bytes], None] | None = None  # spinal: gets all but the kill key

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", spelled(self.name, _OPTIONS))
        if self.name not in _OPTIONS:
            raise InputError(f"no backend {self.name!r}; {choices(self.name, _OPTIONS)}")
        for owner, options in _OPTIONS.items():
            for option in options:
                if getattr(self, option) and option not in _OPTIONS[self.name]:
                    flag = option.replace("_", "-")
                    raise InputError(f"--{flag} is for --backend {owner}, not {self.name}")

    @property
    def simulated(self) -> bool:
        return self.name != "spinal"

    @property
    def watched(self) -> bool:
        """In a window of ours, or perhaps in the user's own."""
        return self.gui or self.attach

    @property
    def places_robot(self) -> bool:
        """Or else the robot stands wherever it was put, which we do not know beforehand."""
        return self.simulated and not self.attach

    @cached_property
    def room(self) -> "Site | None":
        """The real robot's site file, read once: the path is checked against what is flown."""
        from beetle.inputs import site_file

        return site_file.find(self.site)

    def volume(self) -> Volume:
        if self.simulated:
            return Volume()
        from beetle.inputs import site_file

        return (self.room or site_file.EMULATOR_SITE).volume.as_volume()
