import os

import pytest

from beetle.cli import main
from hw_interface.link import LinkError
from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo import search
from hw_interface.sim.gazebo.engine import GazeboEngine


def doctor(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["doctor", *arguments])
    return stop.value.code, capsys.readouterr().out


@pytest.fixture
def no_gazebo(monkeypatch):
    monkeypatch.setattr(search, "commands", list)
    monkeypatch.setattr(search, "find", search.find.__wrapped__)


def test_without_gazebo_only_that_backend_is_refused(no_gazebo, capsys):
    status, text = doctor(capsys)
    assert status == 0
    assert "bin/setup gazebo" in text
    assert doctor(capsys, "--backend", "gazebo")[0] == 2
    with pytest.raises(LinkError, match="no `gz` on PATH"):
        GazeboEngine(load_scene()).open()


def test_a_compiler_that_does_not_work(no_gazebo, capsys, monkeypatch):
    monkeypatch.setenv("CC", "false")
    status, text = doctor(capsys)
    assert status == 2
    assert "false cannot build C" in text


def test_serial_ports(no_gazebo, capsys, tmp_path):
    ends = os.openpty()
    assert doctor(capsys, "--port", os.ttyname(ends[1]))[0] == 0
    for end in ends:
        os.close(end)
    for port, cause in ((tmp_path / "absent", "does not exist"), (tmp_path, "not a serial device")):
        status, text = doctor(capsys, "--port", str(port))
        assert status == 2
        assert cause in text


@pytest.mark.slow
def test_with_gazebo(gazebo, capsys):
    status, text = doctor(capsys, "--backend", "gazebo")
    assert status == 0
    assert "made one tick" in text
