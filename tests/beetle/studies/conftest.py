import pytest

from beetle.cli import main


@pytest.fixture
def command_line(capsys, tmp_path, monkeypatch):
    """Calls beetle in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(name, line):
        with pytest.raises(SystemExit) as ended:
            main([name, *line.split()])
        return ended.value.code, *capsys.readouterr()

    return call
