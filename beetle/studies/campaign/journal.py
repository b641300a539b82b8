"""A campaign's folder: what is being flown, and one line for each flight as it ends."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

from pydantic import TypeAdapter, ValidationError

from beetle.errors import InputError
from beetle.log.folder import LOG, RESULT, folder_name, naming, write_whole
from beetle.studies.campaign.flight import Outcome

FORMAT = 1


class Journal:
    """`outcomes` holds each flight's latest, by scenario and seed."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.name = file, file.name
        self.folder = Path(file.name).parent
        file.seek(0)
        data = file.read()
        self.outcomes, length = read_lines(data, file.name)
        if length < len(data):
            file.truncate(length)
        elif data and not data.endswith((b"\n", b"\r")):
            file.write(b"\n")

    def has_log(self, outcome: Outcome) -> bool:
        return bool(outcome.log) and (self.folder / _log_folder(outcome) / LOG).is_file()

    def add(self, outcome: Outcome) -> None:
        outcome = self._store_log(outcome)
        line = json.dumps(asdict(outcome)).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise naming(self.name, error) from None
        self.outcomes[outcome.scenario, outcome.seed] = outcome

    def _store_log(self, outcome: Outcome) -> Outcome:
        """The log of an earlier attempt at this flight is removed."""
        where, values = _log_folder(outcome), dict(vars(outcome))
        if (earlier := self.outcomes.get((outcome.scenario, outcome.seed))) and earlier.log:
            for name in (LOG, RESULT):
                (self.folder / where / name).unlink(missing_ok=True)
        files = values.pop("files", {})
        for name, data in files.items():
            write_whole(self.folder / where / name, data)
        values["log"] = str(where) if LOG in files else None
        return Outcome(**values)


def _log_folder(outcome: Outcome) -> Path:
    return Path("logs", folder_name(outcome.scenario), str(outcome.seed))


def read_lines(data: bytes, name: str) -> tuple[dict[tuple[str, int], Outcome], int]:
    """Each flight's latest outcome, and the length of `data` less a last line that is cut short."""
    adapter, outcomes = TypeAdapter(Outcome), {}
    for number, line in enumerate(data.splitlines(keepends=True), 1):
        try:
            if line.strip():
                outcome = adapter.validate_python(json.loads(line))
                outcomes[outcome.scenario, outcome.seed] = outcome
        except (ValueError, ValidationError):
            if line.endswith((b"\n", b"\r")):
                problem = "damaged; delete the line, and that flight is flown again"
                raise InputError(f"{name}:{number}: {problem}") from None
            return outcomes, len(data) - len(line)
    return outcomes, len(data)


@contextmanager
def open_journal(folder: Path, settings: dict[str, Any]) -> Iterator[Journal]:
    """Refuses a folder whose flights had other `settings`: their results must never mix."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "campaign.json"
    wanted = json.loads(json.dumps({"format": FORMAT, **settings}))
    with (folder / "flights.jsonl").open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another campaign is running there") from None
        journal = Journal(file)
        if all(outcome.lost for outcome in journal.outcomes.values()):
            write_whole(path, f"{json.dumps(wanted, indent=2)}\n".encode())
        elif changed := _changed(path, wanted):
            raise InputError(
                f"{folder} holds a campaign with other {', '.join(changed)}; choose another --out"
            )
        yield journal


def _changed(path: Path, wanted: dict[str, Any]) -> list[str]:
    try:
        found = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{path}: damaged; choose another --out") from None
    return [key.replace("_", " ") for key in wanted | found if found.get(key) != wanted.get(key)]
