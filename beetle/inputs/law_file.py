"""`--law FILE.py:NAME`: a control law in a user's file."""

from dataclasses import dataclass
from pathlib import Path

from beetle.errors import InputError
from beetle.inputs.files import choices
from beetle.inputs.scenario.script import blame, compile_file, run_file
from controller.safety.own_law import Law, takes_model
from controller.types.robot import Robot
from controller.types.tuning import Tuning

_MODULE = "_beetle_law"


@dataclass(frozen=True)
class LawFile:
    """Calling it runs the file afresh, so that no flight sees what another left in its globals."""

    text: str
    path: Path
    name: str

    @classmethod
    def parse(cls, text: str) -> "LawFile":
        """Runs nothing. Raises InputError."""
        file, _, name = text.rpartition(":")
        if not (file and name.isidentifier()):
            raise InputError(f"--law {text}: expected FILE.py:NAME, such as mine.py:MyLaw")
        if not (path := Path(file).expanduser()).is_file():
            raise InputError(f"--law {text}: no file {file!r}")
        return cls(text, path, name)

    def __call__(self, robot: Robot, tuning: Tuning) -> Law:
        """Raises InputError, with the line of the user's file where there is one."""
        found = vars(run_file(compile_file(self.path), self.path, _MODULE))
        if not callable(make := found.get(self.name)):
            own = [k for k, one in found.items() if getattr(one, "__module__", None) == _MODULE]
            hint = f"; {choices(self.name, own)}" if own else ""
            raise InputError(f"--law {self.text}: it has no class or function {self.name!r}{hint}")
        try:
            law: Law = make(robot, tuning)
        except (Exception, SystemExit) as error:
            call = f"{self.name}(robot, tuning)"
            raise InputError(f"--law {self.text}: {call} failed: {blame(error)}") from error
        try:
            takes_model(law)
        except TypeError as error:
            raise InputError(f"--law {self.text}: {error}") from None
        return law
