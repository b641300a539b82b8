import os
import sys
from pathlib import Path

import pytest

from beetle.cli import main
from hw_interface.link import LinkError
from hw_interface.model.scene import load_scene
from hw_interface.sim.gazebo import install
from hw_interface.sim.gazebo.engine import GazeboEngine


def doctor(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["doctor", *arguments])
    return stop.value.code, capsys.readouterr().out


@pytest.fixture
def no_gazebo(monkeypatch):
    def absent():
        with monkeypatch.context() as patch:
            patch.setenv("PATH", "")
            return find_gz()

    find_gz = install.find_gz
    monkeypatch.setattr(install, "find_gz", absent)


def test_without_gazebo_only_that_backend_is_refused(no_gazebo, capsys):
    status, text = doctor(capsys)
    assert status == 0
    assert "install Gazebo Harmonic" in text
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


def test_another_gazebo_release(monkeypatch, tmp_path):
    (tmp_path / "gz").write_text("#!/bin/sh\necho 9.1.0\n")
    (tmp_path / "gz").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(LinkError, match=r"has gz-sim 9\.1\.0, and gz-sim 8 is needed"):
        install.find_version()


def test_bindings_of_another_python(monkeypatch):
    theirs = install.Bindings(Path("/usr/bin/python3"), "3.10", ())
    monkeypatch.setattr(install, "find_bindings", lambda: theirs)
    with pytest.raises(LinkError, match=rf"3\.10 and this is 3\.{sys.version_info.minor}: .* venv"):
        install.import_transport()


@pytest.mark.slow
def test_with_gazebo(gazebo, capsys):
    status, text = doctor(capsys, "--backend", "gazebo")
    assert status == 0
    assert "made one tick" in text
