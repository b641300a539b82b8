import shutil
from pathlib import Path

import pytest

from beetle.cli import main


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A copy of the release's files, as the working folder."""
    folder = shutil.copytree(Path(__file__).with_name("stored"), tmp_path / "stored")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def shell(stored, capsys):
    """Runs a `beetle` command line among those files, and gives (exit status, stdout, stderr)."""

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return run
