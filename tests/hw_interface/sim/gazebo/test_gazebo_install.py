"""Which Gazebo is chosen and what is advised, on made-up installations."""

import os
import subprocess
import sys
import venv

import pytest

from hw_interface.link import LinkError
from hw_interface.sim.gazebo import bindings, search
from plugins_py.common.releases import RELEASES

MODULES = {release.name: release.modules for release in RELEASES}


@pytest.fixture
def made_up(tmp_path, monkeypatch):
    """Makes a prefix with a `gz` and a Python that has the given empty modules, on PATH."""
    monkeypatch.setattr(search, "find", search.find.__wrapped__)
    monkeypatch.setattr(search, "SYSTEM_PYTHON", tmp_path / "absent")
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path / "own"))

    def make(name, versions, modules, conda=True):
        prefix = tmp_path / name
        venv.create(prefix, symlinks=True)
        (prefix / "bin" / "gz").write_text(f"#!/bin/sh\nprintf '%s\\n' {versions}\n")
        (prefix / "bin" / "gz").chmod(0o755)
        (packages,) = prefix.glob("lib/*/site-packages")
        for module in (*modules, "google.protobuf"):
            file = packages / f"{module.replace('.', '/')}.py"
            file.parent.mkdir(exist_ok=True)
            file.touch()
        if conda:
            (prefix / "conda-meta").mkdir()
        monkeypatch.setenv("PATH", str(prefix / "bin"))
        return prefix

    return make


@pytest.mark.parametrize(
    ("whole", "chosen"),
    [("Jetty Ionic Harmonic", "8.10.0"), ("Jetty Ionic", "10.1.0"), ("Ionic", "9.5.0")],
)
def test_harmonic_is_preferred_among_the_releases_that_are_whole(made_up, whole, chosen):
    made_up("all", "10.1.0 9.5.0 8.10.0", [m for name in whole.split() for m in MODULES[name]])
    assert search.find().version == chosen


def test_our_own_environment_goes_before_path_and_needs_no_activating(made_up, monkeypatch):
    own = made_up("own", "10.1.0", MODULES["Jetty"])
    other = made_up("other", "8.10.0", MODULES["Harmonic"])
    monkeypatch.setenv("GZ_CONFIG_PATH", str(other))
    found = search.find()
    assert (found.release.name, found.gz) == ("Jetty", own / "bin" / "gz")
    assert found.environment()["PATH"].split(os.pathsep)[0] == str(own / "bin")
    assert found.environment()["GZ_CONFIG_PATH"] == str(own / "share" / "gz")


@pytest.mark.parametrize(
    ("conda", "advice"),
    [
        (True, "`conda install -p .* -c conda-forge gz-transport14-python`"),
        (False, "`sudo apt install python3-gz-transport14`"),
    ],
)
def test_the_advice_is_for_the_manager_that_gazebo_came_from(made_up, conda, advice):
    made_up("part", "9.5.0", [m for m in MODULES["Ionic"] if "transport" not in m], conda)
    with pytest.raises(LinkError, match=advice):
        search.find()


def test_a_release_that_we_do_not_know(made_up):
    made_up("garden", "7.9.0", [])
    with pytest.raises(LinkError, match=r"has gz-sim 7\.9\.0, and gz-sim 8 or 9 or 10 is needed"):
        search.find()


def test_bindings_of_another_python(made_up, monkeypatch):
    made_up("other", "8.10.0", MODULES["Harmonic"])
    with monkeypatch.context() as patch, pytest.raises(LinkError, match=r"this is 3\.9: .* venv"):
        patch.setattr(sys, "version_info", (3, 9))
        bindings.import_transport()


@pytest.mark.slow
def test_bindings_that_refuse_this_pythons_libstdcxx_fail_the_doctor_too(made_up):
    """They load if they come first, but in a flight they never do."""
    prefix = made_up("foreign", "10.1.0", MODULES["Jetty"])
    (transport,) = prefix.glob("lib/*/site-packages/gz/transport.py")
    transport.write_text(
        "if 'libstdc++' in open('/proc/self/maps').read(): raise ImportError('no CXXABI_1.3.15')"
    )
    script = f"import sys; sys.base_prefix = '/'; import {bindings.__name__} as b\n"
    done = subprocess.run(
        [sys.executable, "-c", script + "b.import_transport()"], capture_output=True, text=True
    )
    cause = done.stderr.splitlines()[-1]
    assert "no CXXABI_1.3.15" in cause
    assert f"{prefix}/bin/python3 -m venv" in cause
    assert "apt" not in cause.replace(str(prefix), "")


@pytest.fixture
def jazzy(made_up, tmp_path, monkeypatch):
    """ROS 2's `gz` on PATH, beside Gazebo's own Ubuntu packages."""
    system = made_up("usr", "8.9.0", MODULES["Harmonic"], conda=False)
    monkeypatch.setattr(search, "SYSTEM_PYTHON", system / "bin/python3")
    ros = tmp_path / "ros/jazzy"
    (folder := ros / "opt/gz_tools_vendor/bin").mkdir(parents=True)
    (folder / "gz").symlink_to(system / "bin/gz")
    monkeypatch.setenv("PATH", str(folder))
    return ros


def test_the_gazebo_of_ros_is_not_paired_with_other_bindings(jazzy, monkeypatch):
    with pytest.raises(LinkError, match=r"0\.0\.13.* ros-jazzy-gz-sim-vendor ") as refusal:
        search.find()
    assert "ros-jazzy-sdformat-vendor" in str(refusal.value)
    assert "install python3-gz" not in str(refusal.value)

    own = jazzy / "opt/gz_sim_vendor/lib/python"
    (own / "gz").mkdir(parents=True)
    for module in MODULES["Harmonic"]:
        (own / f"{module.replace('.', '/')}.py").touch()
    monkeypatch.setenv("PYTHONPATH", str(own))
    assert search.find().folders[0] == str(own / "gz")


def test_another_gazebo_is_kept_from_the_paths_of_ros(made_up, monkeypatch):
    made_up("own", "10.1.0", MODULES["Jetty"])
    monkeypatch.setenv("LD_LIBRARY_PATH", "/opt/ros/jazzy/opt/gz_sim_vendor/lib:/mine")
    monkeypatch.setenv("PYTHONPATH", "/opt/ros/jazzy/opt/gz_sim_vendor/lib/python")
    environment = search.find().environment()
    assert environment["LD_LIBRARY_PATH"] == "/mine" and "PYTHONPATH" not in environment


def test_a_qt_without_its_charts_is_named(made_up):
    prefix = made_up("own", "10.1.0", MODULES["Jetty"])
    (prefix / "conda-meta/qt6-main-6.10.2-0.json").touch()
    assert search.command_for_plots(prefix / "bin/gz").endswith("-c conda-forge qt6-charts")
    (prefix / "conda-meta/qt6-charts-6.10.2-0.json").touch()
    assert search.command_for_plots(prefix / "bin/gz") is None
