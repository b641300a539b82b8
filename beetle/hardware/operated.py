"""The link as a flight uses it: with a person who confirms, and who holds the kill key."""

import sys
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from beetle.hardware import site_file, terminal
from hw_interface.link import LinkError
from hw_interface.spinal.link import CUT_POWER, SpinalLink

if TYPE_CHECKING:
    from beetle.setup import Setup

_KEYS = "SPACE stops the motors at once, and the robot falls. Ctrl-C lands it."


class OperatedLink(SpinalLink):
    def __init__(self, setup: "Setup") -> None:
        self._setup = setup
        self._settings = ExitStack()
        site = site_file.find(setup.backend.site)
        self._has_site = site is not None
        port = site_file.choose_port(setup.backend.port, site)
        super().__init__(port, site or site_file.EMULATOR_SITE, setup.scene.robot)
        self.on_keys = setup.backend.on_keys

    def open(self) -> None:
        try:
            super().open()
        except LinkError as error:
            if self._has_site or error.end != "no_mocap":
                raise
            raise LinkError(f"{error}. {site_file.missing()}", error.end) from error
        if not self._setup.backend.yes:
            self._confirm()
        self.keys = self._settings.enter_context(terminal.single_keys())
        no_keys = "No terminal, so no kill key: SIGINT lands, and a second one stops the motors."
        print(no_keys if self.keys is None else _KEYS, file=sys.stderr)
        # By default the threads of the log and the display may keep the loop waiting for 5 ms.
        self._settings.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(1e-4)
        self.check()

    def close(self) -> None:
        with self._settings:
            self.keys = None
            super().close()
        while self.notices:
            notice = self.notices.popleft()
            self._setup.mission.notes.append(notice)
            if CUT_POWER in notice:  # if the host is crashing, no result will be shown
                with suppress(OSError):
                    print(f"beetle: {notice}", file=sys.stderr)

    def _confirm(self) -> None:
        if not terminal.is_interactive():
            raise LinkError(
                "arming needs the operator's confirmation: run this in a terminal, or give --yes",
                "not_confirmed",
            )
        header, box = self._setup.header, self._site.volume
        answer = ""
        with suppress(EOFError, KeyboardInterrupt):
            answer = terminal.ask(
                f"About to fly {header.scenario!r} with tuning {header.tuning!r} and the "
                f"{self._setup.scenario.spec.tool} on {self._path},\n"
                f"within {list(box.low)} to {list(box.high)} m. The propellers start about a "
                "second after you confirm.\nIs everyone clear of the robot? Type 'arm' to fly:"
            )
        if answer != "arm":
            raise LinkError("not confirmed, so not armed", "not_confirmed")
