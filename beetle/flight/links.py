"""Makes the link that a flight's backend names. Each is imported only when it is chosen."""

from pathlib import Path
from typing import TYPE_CHECKING

from beetle.flight.backend import Backend
from beetle.flight.preparation import Setup
from beetle.flight.terminal import say_without_waiting
from hw_interface.link import Link

if TYPE_CHECKING:
    from hw_interface.sim.engine import Engine


def check_available(backend: Backend) -> None:
    """Raises what opening its link would, as far as that shows without starting anything."""
    if not backend.simulated:
        from beetle.inputs import site_file

        site_file.choose_port(backend.port, backend.room)
    elif backend.name == "gazebo":
        from hw_interface.sim.gazebo.engine import check_machine

        check_machine(backend.gui)
    elif backend.gui:
        from hw_interface.sim.mujoco.viewer import check_display

        check_display()


def make_link(setup: Setup, folder: Path | None) -> Link:
    """Not yet open. `folder` is the flight's, for the backend's own files."""
    if setup.plant is None:
        from beetle.flight.operated_link import OperatedLink

        return OperatedLink(setup)
    from hw_interface.sim.link import SimulatedLink

    spec = setup.scenario.spec
    engine = _engine(setup, folder)
    seed = setup.link_seed
    return SimulatedLink(engine, setup.scene, setup.plant, seed, spec.pushes, spec.faults)


def _engine(setup: Setup, folder: Path | None) -> "Engine":
    backend = setup.backend
    if backend.name == "embedded":
        from hw_interface.sim.mujoco.engine import EmbeddedEngine

        return EmbeddedEngine(setup.scene, gui=backend.gui)
    from hw_interface.sim.gazebo.engine import GazeboEngine

    return GazeboEngine(
        setup.scene,
        gui=backend.gui,
        attach=backend.attach,
        render_engine=backend.render_engine,
        log_path=folder / "gazebo.log" if folder else None,
        say=say_without_waiting,
    )
