"""The Gazebo processes of one flight: a server, a window, or both."""

import os
import shlex
import tempfile
import time
import uuid
from pathlib import Path

import plugins_py
from hw_interface.link import LinkError, Stopped
from hw_interface.sim.gazebo import search
from hw_interface.sim.gazebo.process import Process, describe, error_summary, plain, plugin_failure

_LOOPBACK = "127.0.0.1"
_OVERLAP = 1000  # bytes of the log that are scanned again, as a line may have been half written


class Gazebo:
    """A `private` one has a partition of its own on loopback. Any other is the environment's."""

    def __init__(self, private: bool, log_path: Path | None = None) -> None:
        # gz-transport reads this once, when the process makes its first node.
        if private or "GZ_IP" not in os.environ:
            os.environ["GZ_IP"] = _LOOPBACK
        found = self._found = search.find()
        self._command = [str(found.gz), "sim", "--force-version", found.version]
        self._environment = found.environment()
        self.partition = f"beetle-{uuid.uuid4().hex[:12]}" if private else None
        if self.partition:
            self._environment["GZ_PARTITION"] = self.partition
        self._scratch = tempfile.TemporaryDirectory(prefix="beetle-gazebo-")
        self._folder = Path(self._scratch.name)
        self._log = log_path or self._folder / "gazebo.log"
        self._log.parent.mkdir(parents=True, exist_ok=True)
        self._log.unlink(missing_ok=True)  # of a start that failed, whose errors are not ours
        self._log_hint = f" (log: {log_path})" if log_path else ""
        self._scanned = self._heading = 0  # bytes of the log
        self.server: Process | None = None
        self.window: Process | None = None

    def announce(self) -> str:
        """How to reach this private server's topics. That also heads the log."""
        gz = self._found.gz
        names = ["GZ_IP", "GZ_PARTITION", *["GZ_CONFIG_PATH"] * bool(search.settings(gz))]
        values = shlex.join(f"{name}={self._environment[name]}" for name in names)
        export = f'export {values} PATH={shlex.quote(str(gz.parent))}:"$PATH"'
        text = f"Gazebo's topics, from another terminal:\n  {export}\n  gz topic -l"
        self._heading = self._log.write_bytes(os.fsencode(text + "\n"))
        return text

    def start_server(self, sdf: str, *options: str) -> Process:
        world = self._folder / "world.sdf"
        world.write_text(sdf, encoding="utf-8")
        # The package's own parent may be our site-packages, which the server must not see.
        (self._folder / "plugins_py").symlink_to(Path(plugins_py.__file__).parent)
        paths = (str(self._folder), self._environment.get("GZ_SIM_SYSTEM_PLUGIN_PATH"))
        self._environment["GZ_SIM_SYSTEM_PLUGIN_PATH"] = os.pathsep.join(filter(None, paths))
        self._environment["PYTHONUNBUFFERED"] = "1"
        # Errors and warnings only: the rest is buffered, and would come out cut off in mid-word.
        flags = "-s", "-r", "-v", "2", *self._found.release.server_flags, *options
        command = [*self._command, *flags, str(world)]
        self.server = Process(command, self._environment, self._log)
        return self.server

    def run_server(self, sdf: str, steps: int) -> None:
        """For so many steps, with no host."""
        server = self.start_server(sdf, "--iterations", str(steps))
        while (status := server.status()) is None:
            self._check_log()
            time.sleep(0.01)
        self._check_log()
        if status:
            raise self.error(f"the Gazebo server {describe(status)}", quote=True)

    def start_window(self, layout: str, render_engine: str | None) -> None:
        config = self._folder / "gui.config"
        config.write_text(layout, encoding="utf-8")
        # Jetty's `gz sim -g` exits with 0 however this program of its ends.
        folder = self._found.gz.parents[1] / "libexec" / "gz" / f"sim{self._found.release.major}"
        program = folder / "gz-sim-gui-client"
        command = [str(program)] if program.exists() else [*self._command, "-g"]
        command += ["-v", "2", "--gui-config", str(config)]
        if render_engine:
            command += ["--render-engine-gui", render_engine]
        self.window = Process(command, self._environment, self._log)

    def check(self) -> None:
        """Raise if a process has ended or a plugin has been switched off."""
        self._check_log()
        if self.server and (status := self.server.status()) is not None:
            raise self.error(f"the Gazebo server {describe(status)}", quote=status >= 0)
        if self.window and (status := self.window.status()) is not None:
            if status == 0:
                raise Stopped("the Gazebo window was closed", "interrupted")
            raise self.error(f"the Gazebo window {describe(status)}", quote=True)

    def error(self, cause: str, quote: bool = False) -> LinkError:
        words = f": {error_summary(self._read_log(self._heading))}" if quote else ""
        return LinkError(cause + words + self._log_hint)

    def stop(self) -> None:
        for process in (self.window, self.server):
            if process:
                process.stop()
        self.server = self.window = None
        if log := self._read_log():
            self._log.write_text(plain(log), encoding="utf-8")
        self._scratch.cleanup()

    def _check_log(self) -> None:
        if (size := self._log.stat().st_size if self._log.exists() else 0) > self._scanned:
            new_text, self._scanned = self._read_log(max(0, self._scanned - _OVERLAP)), size
            if failure := plugin_failure(new_text):
                raise self.error(failure)

    def _read_log(self, start: int = 0) -> str:
        if not self._log.exists():
            return ""
        with self._log.open("rb") as log:
            log.seek(start)
            return log.read().decode("utf-8", "replace")
