"""What a flight from the robot's own computer needs, and what it must do without."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from beetle.inputs import site_file
from beetle.operator import doctor
from beetle.operator.board.deadline import Budget, tick_costs
from controller.native import build

ROOT = Path(__file__).parents[3]
FLY = """
import sys
from beetle.cli import main
from beetle.flight.operated_link import OperatedLink

exchange, ticks = OperatedLink.exchange, iter(range(50))
def fifty_ticks(self, command):
    if next(ticks, None) is None:
        raise KeyboardInterrupt
    return exchange(self, command)
OperatedLink.exchange = fifty_ticks
try:
    main(sys.argv[1:])
finally:
    print("MODULES", *sys.modules)
"""
UNWANTED = (
    *("mujoco", "gz", "glfw", "OpenGL", "scipy", "matplotlib", "plotly", "casadi", "av"),
    *(f"hw_interface.sim.{part}" for part in ("link", "effects", "engine", "mujoco", "gazebo")),
    "hw_interface.spinal.emulator",
)


@pytest.mark.slow
def test_the_flight_path_imports_no_simulator_plotting_or_scipy(live, tmp_path):
    (tmp_path / "site.yaml").write_text(site_file.dump(live.site))
    options = "run hover --backend spinal --tuning paper --yes --site site.yaml".split()  # noqa: SIM905
    done = subprocess.run(
        [sys.executable, "-c", FLY, *options], cwd=tmp_path, capture_output=True, text=True
    )
    loaded = done.stdout.partition("MODULES")[2].split()
    assert list(tmp_path.rglob("result.json")) and "controller.core" in loaded, done.stderr
    assert [
        name for name in loaded if f"{name}.".startswith(tuple(f"{u}." for u in UNWANTED))
    ] == []


def pip(*arguments):
    command = [sys.executable, "-m", "pip", "--retries", "0", "--timeout", "10", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.slow
def test_every_locked_dependency_has_a_wheel_for_aarch64_with_glibc_2_31(tmp_path):
    if pip("index", "versions", "pyserial").returncode:
        pytest.skip("pip reaches no package index")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = project["project"]["dependencies"] + project["build-system"]["requires"]
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 32))]
    done = pip(
        *("install", "--dry-run", "--ignore-installed", "--target", str(tmp_path)),
        *("--only-binary", ":all:", "--python-version", "3.11"),
        *(f"--platform={tag}_aarch64" for tag in tags),
        *("--constraint", str(ROOT / "requirements.lock"), *wanted),
    )
    assert done.returncode == 0, done.stderr
    assert "aarch64.whl" in done.stdout


def test_a_processor_without_avx2_is_refused_in_words(tmp_path, monkeypatch):
    from numpy._core._multiarray_umath import __cpu_features__ as features

    header = tmp_path / "include/blasfeo/include/blasfeo_target.h"
    header.parent.mkdir(parents=True)
    acados = build.Acados(tmp_path, tmp_path, tmp_path)
    monkeypatch.setitem(features, "AVX2", False)
    header.write_text("/* #undef TARGET_NEED_FEATURE_AVX2 */\n")
    build.check_processor(acados)
    header.write_text("#define TARGET_NEED_FEATURE_AVX2 1\n")
    with pytest.raises(build.BuildError, match=r"lacks AVX2.*GENERIC"):
        build.load(build.Recipe("controller.nmpc.equations.problem", {}, acados))


def test_the_margin_of_a_slower_processor():
    costs = [0.002] * 995 + [0.004] * 5
    here, slower = Budget.of(costs, 1), Budget.of(costs, 3)
    assert (here.margin_ms, here.passed) == (pytest.approx(8), True)
    assert (slower.margin_ms, slower.missed_percent) == pytest.approx((4, 0.5))
    assert not slower.passed


@pytest.mark.slow
def test_the_deadline_leaves_the_physics_out(tmp_path, monkeypatch):
    from beetle.operator.board import deadline, emulation

    spent, exchange = [0.0], emulation.SimulatedRobot.exchange

    def slow_physics(self, command):
        spent[0] += 1
        return exchange(self, command)

    monkeypatch.setattr(emulation.SimulatedRobot, "exchange", slow_physics)
    monkeypatch.setattr(deadline, "thread_time", lambda: spent[0])
    (tmp_path / "hop.yaml").write_text("path: [{t: 0, position: [0, 0, 0.5]}, {t: 0.5}]\n")
    end, costs = tick_costs(str(tmp_path / "hop.yaml"), "default")
    assert end == "completed" and spent[0] > len(costs) > 500 and not any(costs)


@pytest.fixture
def old_ubuntu(tmp_path):
    """Runs bin/setup-onboard with a Python 3.8, and with stand-ins that record their calls."""
    (tmp_path / "bin").mkdir()
    (tools := tmp_path / "tools").mkdir()

    def program(path, text):
        path.write_text(f"#!/bin/sh\n{text}\n")
        path.chmod(0o755)

    program(tmp_path / "bin/setup-onboard", (ROOT / "bin/setup-onboard").read_text())
    program(tmp_path / "bin/setup", 'echo "setup $PYTHON [${PYTHONPATH:-}]" >>"$HOME/calls"')
    program(tmp_path / "bin/beetle", 'echo "beetle $*" >>"$HOME/calls"')
    for name in ("dirname", "readlink", "mkdir", "ln", "rm", "basename"):
        (tools / name).symlink_to(
            next(p for d in ("/usr/bin", "/bin") if (p := Path(d, name)).exists())
        )
    for name, text in {"python3": "exit 1", "cc": "", "getconf": "echo glibc 2.31"}.items():
        program(tools / name, text)

    def run(**more):
        for name, text in more.items():
            program(tools / name, text)
        environment = {"PATH": str(tools), "HOME": str(tmp_path), "PYTHONPATH": "/opt/ros"}
        return subprocess.run(
            [tmp_path / "bin/setup-onboard"], env=environment, capture_output=True, text=True
        )

    return run


def test_the_set_up_puts_a_newer_python_beside_the_systems(old_ubuntu, tmp_path):
    python = tmp_path / ".local/share/beetle/python/bin/python"
    create = f'mkdir -p "{python.parent}"; ln -s "{os.path.realpath(sys.executable)}" "{python}"'
    assert old_ubuntu(micromamba=create).returncode == 0
    assert old_ubuntu(micromamba="exit 1").returncode == 0  # it is made once
    calls = (tmp_path / "calls").read_text().splitlines()
    assert calls[:3] == [f"setup {python} []", "beetle doctor", "beetle board deadline"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({}, "no micromamba"),
        ({"getconf": "echo glibc 2.27"}, "2.28"),
        ({"conda": "exit 1"}, "failed"),
    ],
)
def test_the_set_up_names_what_is_missing(old_ubuntu, more, words):
    done = old_ubuntu(**more)
    assert done.returncode == 2 and words in done.stderr


def test_the_doctor_tries_a_labs_acados_and_nothing_is_downloaded(tmp_path, monkeypatch):
    """The template has upstream's habits: two more imports, and a renderer that it would fetch."""
    shipped, own = build.find_acados(), tmp_path / "acados"
    template = own / "interfaces/acados_template/acados_template"
    template.mkdir(parents=True)
    for folder in ("include", "bin"):
        (own / folder).symlink_to(shipped.root / folder)
    (own / "lib").mkdir()
    (own / "lib/libacados.so").write_text("another build, for which no solver is cached")
    (template / "utils.py").write_text("def get_tera(): raise OSError('downloading')")
    (template / "__init__.py").write_text(
        "import matplotlib.pyplot\nfrom deprecated.sphinx import deprecated\nfrom . import utils\n"
        "@deprecated(version='0.5.4', reason='')\n"
        "def __getattr__(name):\n"
        "    if name == 'AcadosModel': raise RuntimeError(f'{utils.get_tera()} failed')\n"
        "    raise AttributeError(name)\n"
    )
    monkeypatch.setenv("ACADOS_SOURCE_DIR", str(own))
    monkeypatch.delenv("TERA_PATH", raising=False)
    finding = next(found for found in doctor.examine() if found.name == "acados")
    assert finding.ok is False and "bin/t_renderer cannot render" in finding.text
