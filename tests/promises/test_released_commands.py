"""The first promise, for the shell: the release's commands, flags and scripts."""

import json
import os
from importlib import import_module
from pathlib import Path

import pytest
from command_flags import flags

ROOT = Path(__file__).parents[2]
RELEASED = json.loads((Path(__file__).with_name("stored") / "flags.json").read_text())


@pytest.mark.parametrize("name", sorted({key.split()[0] for key in RELEASED}))
def test_a_command_takes_all_that_it_took_and_needs_no_more(name):
    today = flags(name, import_module(f"beetle.cli.{name}").app)
    old = {key: shape for key, shape in RELEASED.items() if key.split()[0] == name}
    for key, (values, repeatable, required) in old.items():
        assert key in today, f"beetle {key} is gone"
        assert today[key][:2] == [values, repeatable], key
        assert required or not today[key][2], f"beetle {key} has become required"
    for key in today.keys() - old.keys():
        command = key.rpartition(" ")[0]
        assert not (today[key][2] and command in (name, *old)), f"beetle {key} is newly required"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--version", "beetle "),
        ("list --names", "cartwheel\n"),
        ("list --files", "hover.yaml\n"),
        ("list --schema", '"$schema"'),
        ("board site", "servo_zero_ticks"),
        ("design wrench --force 0 0 1 --no-gravity --rotors 6 --max-thrust 10", "60 N"),
        (
            "run hover lab.csv --check --backend embedded --tuning paper --plant ideal --seed 1 "
            "--set plant.mass_scale=1.1 --set tuning.nmpc.limits.velocity=2 --set tool=fork",
            "2 checked",
        ),
        (
            "run short.yaml --check --backend spinal --site site.yaml --tuning paper "
            "--set pushes=[] --set faults=[]",
            "1 checked",
        ),
    ],
)
def test_a_released_command_line_works(shell, line, words):
    status, out, err = shell(line)
    assert status == 0, err
    assert words in out


@pytest.mark.parametrize(
    "script", ["bin/beetle", "bin/setup", "bin/test", "ci/fly.sh", "ci/install-ubuntu.sh"]
)
def test_a_released_script_can_still_be_called(script):
    assert os.access(ROOT / script, os.X_OK)
