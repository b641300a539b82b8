"""A user's file that has the name of one of our packages either works, or is refused in a line."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMAND = "import sys; from beetle.cli import main; sys.exit(main(['list']))"  # as pip writes it
SCRIPT = """{}
from beetle import Pose, Reference, Trajectory
def script(flight):
    yield Reference(Trajectory.hold(Pose((0, 0, 1))))
"""


def python(*words, **more):
    return subprocess.run(
        [sys.executable, *words], env=os.environ | more, capture_output=True, text=True
    )


def assert_refused(done, name):
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert f"{name} hides" in done.stderr


@pytest.mark.parametrize(
    "file", ["controller.py", "hw_interface.py", "plugins_py.py", "controller/__init__.py"]
)
def test_in_the_current_folder_beside_a_program_and_on_the_path(write, file):
    write(f"mine/{file}", "GAIN = 1")
    name = f"mine/{file}".removesuffix("/__init__.py")
    assert_refused(python(write("mine/program.py", "import beetle")), name)
    assert_refused(python("-P", "-c", COMMAND, PYTHONPATH=f"mine:{ROOT}"), name)
    os.chdir("mine")
    assert_refused(python("-m", "beetle", "list"), name)


def test_a_program_of_that_name(write):
    assert_refused(python(write("controller.py", "import beetle")), "controller.py")


def test_a_program_may_catch_it(write):
    catching = "try: import beetle\nexcept Exception as error: print(error)"
    done = python(write("controller.py", catching))
    assert done.returncode == 0 and "controller.py hides" in done.stdout


def test_the_command_and_a_plain_folder_are_not_in_the_way(write):
    write("controller.py", "raise SystemExit(9)")
    assert "hover" in python("-P", "-c", COMMAND).stdout
    write("mine/controller/gains.py", "")
    assert python(write("mine/program.py", "from beetle import Pose")).returncode == 0


def test_a_scenarios_script_may_have_the_name_but_not_import_it(write, command):
    write("controller.py", SCRIPT.format(""))
    assert command("run", "controller.py", "--check")[0] == 0
    for line in ("import controller", "from controller import script as other"):
        status, _, error = command("run", write("task.py", SCRIPT.format(line)), "--check")
        assert (status, error.count("\n")) == (2, 1)
        assert "rename" in error and "controller.py" in error


def test_bin_beetle_names_a_beetle_py_on_the_path(write, tmp_path):
    write("mine/beetle.py", "")
    launcher = write("bin/beetle", (ROOT / "bin/beetle").read_text())
    Path(write("bin/setup", f"#!/bin/sh\necho '{sys.executable}'")).chmod(0o755)
    path = os.environ | {"PYTHONPATH": f"/absent:{tmp_path / 'mine'}"}
    done = subprocess.run(["sh", launcher, "list"], env=path, capture_output=True, text=True)
    assert_refused(done, "mine/beetle.py")
