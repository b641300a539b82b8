"""What `beetle doctor` says of the installed packages and of acados."""

import os
import subprocess
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from beetle.operator import doctor
from beetle.operator.installation import acados_version
from controller.native.build import Acados, find_acados

SETTINGS = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())


def said(child):
    out, error = child.communicate(timeout=120)
    return child.returncode, out + error


@pytest.fixture
def other_mujoco(write, tmp_path):
    """Gives an environment in which a made-up MuJoCo comes first."""

    def install(version, source):
        write(f"site/mujoco-{version}.dist-info/METADATA", f"Name: mujoco\nVersion: {version}\n")
        write("site/mujoco/__init__.py", source)
        return os.environ | {"PYTHONPATH": f"{tmp_path / 'site'}:{os.getenv('PYTHONPATH', '')}"}

    return install


@pytest.mark.slow
@pytest.mark.parametrize("line", ["doctor", "run hover"])
def test_too_old_a_mujoco_is_named_with_its_remedy(start, other_mujoco, line):
    status, text = said(start(*line.split(), env=other_mujoco("3.3.0", "")))
    assert status == 2 and "Traceback" not in text
    assert "needs mujoco>=4.2, and finds 3.3.0" in text and "pip install 'mujoco>=4.2'" in text


@pytest.mark.slow
def test_a_package_that_does_not_load_is_named_with_its_remedy(start, other_mujoco):
    broken = other_mujoco("4.2.0", "raise ImportError('half of it is gone')")
    status, text = said(start("doctor", env=broken))
    assert status == 2 and "half of it is gone" in text
    assert "--force-reinstall --no-deps mujoco==4.2.0 mujoco-core" in text


def test_the_shipped_acados_is_named_by_version_and_folder(monkeypatch):
    monkeypatch.delenv("ACADOS_SOURCE_DIR", raising=False)
    (pin,) = [line for line in SETTINGS["build-system"]["requires"] if "acados" in line]
    assert f"{pin.partition('==')[2]} in {find_acados().root}" in doctor._acados()


def test_an_acados_from_source_is_named_by_its_tag_or_commit(tmp_path):
    own = Acados(tmp_path, tmp_path, tmp_path)
    assert acados_version(own) == "an unknown version"
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/git_commit_hash").write_text("1a2b3c4\n")
    assert acados_version(own) == "commit 1a2b3c4"
    git = ["git", "-C", tmp_path, "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for words in ("init -q", "commit -q --allow-empty -m first", "tag v0.5.5"):
        subprocess.run([*git, *words.split()], check=True)
    assert acados_version(own) == "v0.5.5"


def test_the_install_holds_each_licence_that_its_notice_names():
    installed = metadata.distribution("beetle")
    texts = {file.name: file for file in installed.files if "licenses" in file.parts}
    notice = texts["NOTICE.md"].read_text()
    named = {word for word in notice.split("`") if word.endswith(".txt")}
    assert "qpOASES.txt" in named and named <= texts.keys()
    assert "END OF TERMS AND CONDITIONS" in texts["LGPL-2.1.txt"].read_text()
    licences = installed.metadata["License-Expression"].split(" AND ")
    assert "LGPL-2.1-or-later" in licences and all(name in notice for name in licences)
