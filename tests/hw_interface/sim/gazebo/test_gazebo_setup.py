"""`bin/setup gazebo`, with a made-up package manager and Python that download nothing."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[4]
TOOLS = "dirname basename readlink cat cksum cut cmp mkdir rm mv cp tail touch flock sleep sed"
PYTHON = """#!/bin/sh
if [ "$2" = venv ]; then mkdir -p "$3/bin"; cp "$0" "$3/bin/python"; fi
"""
MANAGER = """#!/bin/sh
echo "$*" >>"$HOME/calls"
while [ "$1" != --prefix ]; do shift; done
mkdir -p "$2/bin"; cp "$HOME/path/python3" "$2/bin/python"; cp "$2/bin/python" "$2/bin/gz"
"""


class Checkout:
    def __init__(self, home, name="beetle"):
        self.home, self.root = home, home / name
        (self.root / "bin").mkdir(parents=True)
        files = "bin/setup environment.yml pyproject.toml requirements.lock hatch_build.py"
        for file in files.split():
            shutil.copy(ROOT / file, self.root / file)
        (home / "path").mkdir()
        for tool in TOOLS.split():
            (home / "path" / tool).symlink_to(shutil.which(tool))
        self.give("python3", PYTHON)

    def give(self, name, script):
        (self.home / "path" / name).write_text(script)
        (self.home / "path" / name).chmod(0o755)

    def start(self, *arguments):
        environment = {"PATH": str(self.home / "path"), "HOME": str(self.home)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([self.root / "bin/setup", *arguments], env=environment, **pipes)

    def setup(self, *arguments):
        process = self.start(*arguments)
        python, self.said = process.communicate()
        return process.returncode, python.strip().removeprefix(f"{self.root}/")

    def calls(self):
        return (self.home / "calls").read_text().splitlines()


PLAIN, GAZEBO = (0, ".venv/bin/python"), (0, ".venv/gazebo/venv/bin/python")


def test_without_a_manager_it_says_how_to_get_one_and_installs_nothing(tmp_path):
    checkout = Checkout(tmp_path)
    assert checkout.setup("gazebo") == (2, "")
    assert "micromamba-installation" in checkout.said
    assert not (checkout.root / ".venv").exists()
    assert checkout.setup() == PLAIN


@pytest.mark.parametrize("manager", ["micromamba", "mamba", "conda"])
def test_two_at_once_install_once_and_every_later_call_uses_it(tmp_path, manager):
    checkout = Checkout(tmp_path)
    checkout.give(manager, MANAGER + "sleep 0.1")
    assert checkout.setup() == PLAIN
    with checkout.start("gazebo") as other:
        assert checkout.setup("gazebo") == GAZEBO
        assert other.wait() == 0
    assert checkout.setup() == checkout.setup("dev") == GAZEBO
    assert len(checkout.calls()) == 1


@pytest.mark.parametrize("ending", ["exit 1", "kill -KILL $PPID"])
def test_a_broken_install_is_not_used_and_an_old_one_is_updated_on_request(tmp_path, ending):
    checkout = Checkout(tmp_path)
    checkout.give("conda", MANAGER + ending)
    assert checkout.setup("gazebo")[0] != 0
    assert checkout.setup() == PLAIN
    checkout.give("conda", MANAGER)
    assert checkout.setup("gazebo") == GAZEBO

    (checkout.root / "environment.yml").write_text("dependencies: [gz-sim=11]")
    assert checkout.setup() == GAZEBO
    assert "out of date" in checkout.said and len(checkout.calls()) == 2
    assert checkout.setup("gazebo") == checkout.setup() == GAZEBO
    assert (len(checkout.calls()), checkout.said) == (3, "")


def test_gazebo_is_kept_out_of_a_path_with_a_space(tmp_path):
    checkout = Checkout(tmp_path, "my beetle")
    checkout.give("micromamba", MANAGER)
    status, python = checkout.setup("gazebo")
    assert status == 0
    assert python.startswith(f"{tmp_path}/.cache/beetle/gazebo-")
    assert checkout.setup() == (0, python)
