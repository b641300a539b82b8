"""The first promise, for the shell: d2be16a's commands, flags and scripts."""

import json
import os
from importlib import import_module
from pathlib import Path

import pytest
from command_flags import flags

ROOT = Path(__file__).parents[3]
RELEASED = json.loads((Path(__file__).with_name("stored") / "flags.json").read_text())


@pytest.mark.parametrize("name", sorted({key.split()[0] for key in RELEASED}))
def test_a_command_takes_all_that_it_took_and_needs_no_more(name):
    today = flags(name, import_module(f"beetle.cli.{name}").app)
    old = {key: shape for key, shape in RELEASED.items() if key.split()[0] == name}
    assert old.keys() - today.keys() == set()
    for key, (values, repeatable, required) in today.items():
        if key in old:
            assert [values, repeatable] == old[key][:2], key
        if required and key.rpartition(" ")[0] in (name, *old):
            assert key in old and old[key][2], f"beetle {key} has become required"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("list --names", "identify\n"),
        ("robot new --azimuths-deg 30 150 270 --arm-length 0.3 --mass 3 --out three", "3 rotors"),
        ("robot check mine --tool drill.sdf", "it can be flown"),
        ("design wrench --robot mine --force 0 0 1 --no-gravity", " N"),
        ("run low.yaml path.tum --check --robot beetle_hex --plant measured", "2 checked"),
        (
            "run low.yaml --check --tuning agile --plant plant.yaml --set tool=drill.sdf",
            "1 checked",
        ),
        ("run low.yaml --check --backend spinal --site site.yaml --tuning tuned.yaml", "1 checked"),
    ],
)
def test_a_released_command_line_works(shell, line, words):
    status, out, err = shell(line)
    assert status == 0, err
    assert words in out


def test_the_layout_and_the_operators_key_are_written(shell):
    assert shell("layout --out layout.json --rotors 6")[0] == 0
    assert json.loads(Path("layout.json").read_text())
    operator = "operator: {address: 127.0.0.1, port: 15100, key_file: operator.key, timeout_s: 1}\n"
    Path("site.yaml").write_text(Path("site.yaml").read_text() + operator)
    assert shell("board key --site site.yaml")[0] == 0
    assert Path("operator.key").read_bytes()


@pytest.mark.parametrize(
    "script", ["bin/setup-onboard", "ci/install-browser.sh", "ci/install-screen.sh"]
)
def test_a_released_script_can_still_be_called(script):
    assert os.access(ROOT / script, os.X_OK)
