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
from beetle.log.folder import write_whole
from beetle.studies.campaign.flight import Outcome

FORMAT = 1


class Journal:
    """`outcomes` holds each flight's latest, by scenario and seed."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.name = file, file.name
        self.outcomes: dict[tuple[str, int], Outcome] = {}
        adapter = TypeAdapter(Outcome)
        file.seek(0)
        for number, line in enumerate(file.read().splitlines(keepends=True), 1):
            whole = line.endswith((b"\n", b"\r"))
            try:
                if line.strip():
                    self._keep(adapter.validate_python(json.loads(line)))
            except (ValueError, ValidationError):
                if whole:
                    problem = "damaged; delete the line, and that flight is flown again"
                    raise InputError(f"{file.name}:{number}: {problem}") from None
                file.truncate(file.tell() - len(line))  # an interruption cut it short
            else:
                if not whole:
                    file.write(b"\n")

    def add(self, outcome: Outcome) -> None:
        self._file.write(json.dumps(asdict(outcome)).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self._keep(outcome)

    def _keep(self, outcome: Outcome) -> None:
        self.outcomes[outcome.scenario, outcome.seed] = outcome


@contextmanager
def open_journal(folder: Path, settings: dict[str, Any]) -> Iterator[Journal]:
    """Refuses a folder whose flights had other `settings`: their results must never mix."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "campaign.json"
    wanted = json.loads(json.dumps({"format": FORMAT, **settings}))
    with (folder / "flights.jsonl").open("a+b") as file:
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
