"""Which installer bin/setup uses, with a made-up Python and uv that download nothing."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PYTHON = """#!/bin/sh
case $* in
"-m venv"*) mkdir -p "$3/bin"; cp "$0" "$3/bin/python" ;;
*"config list") echo "$SETTINGS" ;;
*uv==*) cp "$HOME/uv" "$(dirname "$0")" ;;
*--editable*) echo "pip $*" >>"$HOME/calls"; echo "pip's last words"; exit "${PIP_STATUS:-0}" ;;
esac
"""
UV = """#!/bin/sh
echo "uv $*" >>"$HOME/calls"
exit "${UV_STATUS:-0}"
"""


@pytest.fixture
def setup(tmp_path):
    """Gives the exit status, the installers' calls, and what it said."""
    (tmp_path / "bin").mkdir()
    for file in ("bin/setup", "pyproject.toml", "requirements.lock", "hatch_build.py"):
        shutil.copy(ROOT / file, tmp_path / file)
    for name, script in {"python": PYTHON, "uv": UV}.items():
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)

    def run(*arguments, **more):
        (calls := tmp_path / "calls").write_text("")
        environment = {"PATH": os.defpath, "HOME": tmp_path, "PYTHON": tmp_path / "python"}
        command = [tmp_path / "bin/setup", *arguments]
        done = subprocess.run(command, env=environment | more, capture_output=True, text=True)
        return done.returncode, calls.read_text().splitlines(), done.stderr

    return run


def test_beetle_is_built_anew_after_a_change_and_not_otherwise(setup, tmp_path):
    status, (first,), _ = setup()
    assert status == 0 and first.startswith("uv ") and "--constraint requirements.lock" in first
    assert setup() == (0, [], "")
    (extra,) = setup("dev")[1]
    assert "--editable .[dev]" in extra
    assert setup("dev") == setup() == (0, [], "")
    (tmp_path / "hatch_build.py").write_text("# changed")
    assert "--reinstall-package beetle" in setup("dev")[1][0]


def test_pips_mirror_is_used_and_the_environment_outranks_the_file(setup):
    settings = ":env:.index-url='file:///near'\nglobal.extra-index-url='file:///more'\n"
    (call,) = setup(SETTINGS=settings + "global.index-url='file:///far'")[1]
    assert call.startswith("uv ") and " --default-index file:///near " in call


@pytest.mark.parametrize(
    ("more", "installers"),
    [({"UV_STATUS": "1"}, ["uv", "pip"]), ({"SETTINGS": "global.no-index='true'"}, ["pip"])],
)
def test_pip_installs_where_uv_cannot(setup, more, installers):
    status, calls, _ = setup(**more)
    assert (status, [call.split()[0] for call in calls]) == (0, installers)


def test_a_failed_install_says_why_and_is_tried_again(setup):
    status, _, said = setup(UV_STATUS="1", PIP_STATUS="1")
    assert status == 2 and "pip's last words" in said
    assert len(setup()[1]) == 1
