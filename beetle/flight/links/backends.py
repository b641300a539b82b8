"""Picks the link. Each backend is imported only when it is chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from beetle.errors import InputError
from beetle.inputs.reading.files import choices
from controller.types.robot import Volume
from hw_interface.link import Link
from hw_interface.sim.engine import Engine
from hw_interface.sim.link import SimulatedLink

if TYPE_CHECKING:
    from beetle.flight.preparation import Setup

_OPTIONS = {
    "embedded": ("gui",),
    "gazebo": ("gui", "attach", "render_engine"),
    "spinal": ("port", "site", "yes"),
}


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

    def volume(self) -> Volume:
        if self.simulated:
            return Volume()
        from beetle.inputs import site_file

        return (site_file.find(self.site) or site_file.EMULATOR_SITE).volume.as_volume()

    def link(self, setup: "Setup", folder: Path | None) -> Link:
        """Not yet open. `folder` is the flight's, for the backend's own files."""
        if setup.plant is None:
            from beetle.flight.links.operated import OperatedLink

            return OperatedLink(setup)
        spec = setup.scenario.spec
        engine = self._engine(setup, folder)
        seed = setup.header.seed
        return SimulatedLink(engine, setup.scene, setup.plant, seed, spec.pushes, spec.faults)

    def _engine(self, setup: "Setup", folder: Path | None) -> Engine:
        if self.name == "embedded":
            from hw_interface.sim.mujoco.engine import EmbeddedEngine

            return EmbeddedEngine(setup.scene, gui=self.gui)
        from hw_interface.sim.gazebo.engine import GazeboEngine

        return GazeboEngine(
            setup.scene,
            gui=self.gui,
            attach=self.attach,
            render_engine=self.render_engine,
            log_path=folder / "gazebo.log" if folder else None,
        )
