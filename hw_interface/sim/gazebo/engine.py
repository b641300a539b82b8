"""Gazebo as a physics engine of the simulated link."""

import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from controller.types.rotation import Vec3
from controller.types.signals import TICK, Command, Pose, Wrench
from hw_interface.link import LinkError, Readout
from hw_interface.model.onboard.kinds import Camera
from hw_interface.model.onboard.mounts import find_sensors
from hw_interface.model.scene import ROBOT, Scene
from hw_interface.sim.engine import EngineState
from hw_interface.sim.gazebo import bindings, search
from hw_interface.sim.gazebo.assets import loadable
from hw_interface.sim.gazebo.bare_floor import bare_floor
from hw_interface.sim.gazebo.layout import gui_config
from hw_interface.sim.gazebo.server import Gazebo
from hw_interface.sim.gazebo.world import renders, server_world
from hw_interface.world_state import WorldState

if TYPE_CHECKING:
    from hw_interface.sim.gazebo.client import Client
    from hw_interface.sim.gazebo.pushes import PushSpreader
    from hw_interface.sim.gazebo.readout import ReadoutPublisher
    from hw_interface.sim.gazebo.window import Window

# Seconds of silence. A process that ends or a plugin that fails is noticed at once, without them.
START_TIMEOUT_S = 60.0
STALL_TIMEOUT_S = 5.0
# In a world that renders. The renderer stops the world while it starts, which may be at any tick.
RENDER_TIMEOUT_S = 120.0


def check_machine(gui: bool) -> None:
    """Raises LinkError if Gazebo cannot be started here. It makes no node and no server."""
    if gui and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise LinkError("--gui needs a display, and DISPLAY is not set")
    bindings.import_messages()


class GazeboEngine:
    """Runs the scene in a server of its own or, with `attach`, joins the one that is running.

    `say` is given what the user of a window should know.
    """

    def __init__(
        self,
        scene: Scene,
        gui: bool = False,
        attach: bool = False,
        render_engine: str | None = None,
        log_path: Path | None = None,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._scene, self._gui, self._attach = scene, gui, attach
        self._render_engine, self._log_path, self._say = render_engine, log_path, say
        self.names_contacts = not attach  # whether it says which link is touched
        self._renders = renders(scene.sdf)
        self._least_timeout_s = RENDER_TIMEOUT_S if self._renders else 0.0
        self._gazebo: Gazebo | None = None
        self._client: Client | None = None
        self._due = self._next_check = 0.0
        self._begun = False
        self._window: Window | None = None
        self._pushes: PushSpreader | None = None
        self._readout: ReadoutPublisher | None = None

    def open(self) -> None:
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        client, gazebo, pushes = self._client, self._gazebo, self._pushes
        self._client = self._gazebo = self._window = self._readout = self._pushes = None
        self._begun = False
        try:
            if pushes:
                pushes.close()
            if client:
                client.close()
        finally:
            if gazebo:
                gazebo.stop()

    def begin(self, command: Command, load: Wrench) -> None:
        client, gazebo = self._opened()
        now = time.monotonic()
        if now > self._next_check:
            self._next_check = now + 1.0
            gazebo.check()
            if self._attach and not self._window:
                self._find_window(client)
        if self._gui:
            # Small delays are made up for, but not a pause.
            self._due = max(self._due + TICK, now - 0.1)
            time.sleep(max(0.0, self._due - now))
        if self._pushes:
            self._pushes.tick()
        client.begin(command, load)
        self._begun = True

    def advance(self, command: Command, load: Wrench) -> EngineState:
        client, gazebo = self._opened()
        if not self._begun:
            self.begin(command, load)
        self._begun = False
        timeout_s = max(STALL_TIMEOUT_S, self._least_timeout_s)
        try:
            return client.finish(timeout_s)
        except TimeoutError:
            cause = f"the Gazebo server has stalled: no answer for {timeout_s:g} s"
            raise gazebo.error(cause) from None

    def move_models(self, scene: Scene) -> WorldState:
        raise LinkError("Gazebo's models cannot be moved in flight: open a link on the new scene")

    def draw(
        self, reference: Pose, prediction: Sequence[Vec3], readout: Readout | None = None
    ) -> None:
        if self._window:
            self._window.draw(reference, prediction)
        if self._client and self._readout and readout:
            self._readout.publish(self._client.time_us, reference, readout)

    def _opened(self) -> tuple["Client", Gazebo]:
        if self._client is None or self._gazebo is None:
            raise LinkError("the Gazebo link is not open")
        return self._client, self._gazebo

    def _open(self) -> None:
        check_machine(self._gui)
        gazebo = self._gazebo = Gazebo(not self._attach, self._log_path)
        sensors = not (self._attach or bare_floor(self._scene))
        if not self._attach:
            self._start_server(gazebo, sensors)

        from hw_interface.sim.gazebo.client import Client

        client = self._client = Client(gazebo.partition, self._scene, sensors, gazebo.check)
        if self._gui or self._attach:
            from hw_interface.sim.gazebo.readout import ReadoutPublisher

            rotors = len(self._scene.actuators.rotors)
            self._readout = ReadoutPublisher(client.node, rotors, _cameras(self._scene))
        if self._gui:
            self._open_window(gazebo, client)
        timeout_s = STALL_TIMEOUT_S if self._attach else max(START_TIMEOUT_S, self._least_timeout_s)
        try:
            mass = client.join(timeout_s)
        except TimeoutError:
            if self._attach:
                raise LinkError(
                    "no running Gazebo with the model 'beetle' answers: start it with "
                    f"GZ_IP={os.environ['GZ_IP']} and the same GZ_PARTITION as this command"
                ) from None
            cause = f"the Gazebo server did not start within {timeout_s:g} s"
            raise gazebo.error(cause, quote=True) from None
        gazebo.check()
        expected = sum(link.mass for link in self._scene.world.models[ROBOT].links.values())
        if abs(mass - expected) > 1e-4:
            raise LinkError(
                f"the robot in Gazebo weighs {mass:.4f} kg and this flight's {expected:.4f} kg: "
                "give the same tool and --plant (a world that includes the model is `ideal`)"
            )

    def _start_server(self, gazebo: Gazebo, sensors: bool) -> None:
        sdf, advice = loadable(self._scene.sdf), gazebo.announce()
        if self._log_path:
            self._log_path.with_suffix(".sdf").write_text(sdf, encoding="utf-8")
        server = gazebo.start_server(server_world(sdf, self._gui, sensors))
        if self._gui:
            self._say(advice)
        elif not self._renders:
            server.leave_a_processor_free()

    def _open_window(self, gazebo: Gazebo, client: "Client") -> None:
        from hw_interface.sim.gazebo.pushes import PushSpreader

        if not self._attach:
            self._pushes = PushSpreader(client.node, self._scene.world.name)
        if command := search.command_for_plots(search.find().gz):
            self._say(f"This Gazebo's window cannot plot without Qt's charts: {command}")
        layout = gui_config(_cameras(self._scene), self._renders, plots=not command)
        gazebo.start_window(layout, self._render_engine)
        deadline = time.monotonic() + START_TIMEOUT_S
        while not self._find_window(client):
            gazebo.check()
            if time.monotonic() > deadline:
                raise gazebo.error("the Gazebo window draws nothing", quote=True)
            time.sleep(0.1)

    def _find_window(self, client: "Client") -> bool:
        from hw_interface.sim.gazebo import window

        if window.is_open(client.node):
            self._window = window.Window(client.node)
        return self._window is not None


def _cameras(scene: Scene) -> list[str]:
    sensors, _ = find_sensors(scene, contacts=True)
    return [sensor.name for sensor in sensors if isinstance(sensor.kind, Camera)]
