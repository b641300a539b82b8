"""Faults that others have met with acados."""

import ctypes
import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import beetle
from controller.native import build
from controller.nmpc.models import MODELS
from controller.nmpc.solver import Solver


def hovering(robot, tuning):
    problem = MODELS[tuning.nmpc.inputs].solver_type(robot, tuning.nmpc)
    thrust = robot.mass * robot.gravity / 4
    at = problem.at
    problem.targets[:, at.y.thrust], problem.state[at.x.attitude] = thrust, (1, 0, 0, 0)
    rates = tuning.nmpc.inputs == "rates"
    if rates:
        problem.state[at.x.thrust] = thrust
    guess = 0.0 if rates else np.repeat([thrust, 0], 4)
    problem.start_from(guess)
    return problem, guess


@pytest.mark.parametrize("tuning", ["paper", "default"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
@pytest.mark.parametrize("array", ["state", "targets", "parameters"])
def test_after_a_bad_input_the_next_good_one_solves(robot, request, capfd, tuning, bad, array):
    problem, guess = hovering(robot, request.getfixturevalue(tuning))
    assert problem.solve()
    clean, values = problem.inputs.copy(), getattr(problem, array)
    kept, values[..., 4] = values.copy(), bad
    assert not problem.solve()
    values[:] = kept
    problem.start_from(guess)
    assert problem.solve()
    assert np.array_equal(problem.inputs, clean)
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("tuning", ["paper", "default"])
def test_a_solve_takes_three_native_calls_whatever_the_horizon(robot, request, tuning):
    problem, _ = hovering(robot, request.getfixturevalue(tuning))
    library, calls = problem._library, Counter()

    class Counting:
        def __getattr__(self, name):
            calls[name] += 1
            return getattr(library, name)

    problem._library = Counting()
    assert problem.solve()
    assert calls == {"load": 1, "iterate": 1, "unload": 1}


@pytest.mark.parametrize("tuning", ["paper", "default"])
@pytest.mark.parametrize("between", [0.5, np.nan])
def test_a_saved_solver_goes_on_bit_for_bit(robot, request, tuning, between):
    problem, _ = hovering(robot, request.getfixturevalue(tuning))
    velocity = problem.at.x.velocity

    def plans():
        return [(problem.solve(), problem.inputs.tolist()) for _ in range(3)]

    problem.state[velocity] = 3.0 if tuning == "default" else 0.5  # past the soft bound
    plans()
    saved, first = problem.save_state(), plans()
    problem.state[velocity] = between
    problem.scale_weights(3.0, 2.0, 1.0, ())
    plans()
    problem.load_state(saved)
    assert all(solved for solved, _ in first) and plans() == first


def test_a_plan_whose_quaternion_is_far_from_unit_length_is_refused(robot, paper):
    problem, guess = hovering(robot, paper)
    problem.state[problem.at.x.attitude] = (1.8, 0, 0, 0)
    problem.start_from(guess)
    problem.load()
    assert problem.iterate() == 0
    assert not problem.unload()


@pytest.mark.slow
def test_through_a_flip_every_plan_keeps_its_quaternions_and_its_rates(monkeypatch):
    lengths, rates, solve = [], [], Solver.solve

    def watched(problem):
        assert solve(problem)
        lengths.extend(np.linalg.norm(problem.states[:, problem.at.x.attitude], axis=1))
        rates.append(np.abs(problem.states[:, problem.at.x.rate]).max())
        return True

    monkeypatch.setattr(Solver, "solve", watched)
    assert beetle.run("diagonal_flip", out=None).passed
    assert 0.99 < min(lengths) <= max(lengths) < 1.1
    assert max(rates) < 3


def test_a_known_force_is_met_by_thrust(robot, default):
    """At rest under a steady 4 N downward, the plan ends carrying the weight and that force."""
    problem, _ = hovering(robot, default)
    problem.parameters[:, problem.at.p.disturbance] = (0, 0, -4, 0, 0, 0)
    problem.targets[:, problem.at.y.thrust] += 1
    for _ in range(30):
        assert problem.solve()
        problem.state[:] = problem.states[2]
    assert problem.states[-1, problem.at.x.thrust].sum() == pytest.approx(
        robot.mass * robot.gravity + 4, abs=0.1
    )


@pytest.mark.parametrize("missing", ["lib/libacados.so", "bin/t_renderer"])
def test_a_missing_part_of_acados_is_named_and_not_downloaded(tmp_path, monkeypatch, missing):
    for part in {"lib/libacados.so", "bin/t_renderer", "include/x"} - {missing}:
        (tmp_path / part).parent.mkdir()
        (tmp_path / part).touch()
    (tmp_path / "interfaces/acados_template/acados_template").mkdir(parents=True)
    monkeypatch.setenv("ACADOS_SOURCE_DIR", str(tmp_path))
    monkeypatch.delenv("TERA_PATH", raising=False)
    with pytest.raises(build.BuildError, match=f"{missing} is missing"):
        build.find_acados()


@pytest.mark.slow
def test_a_labs_own_acados_in_an_odd_folder_builds_a_solver(robot, default, tmp_path, monkeypatch):
    shipped, own = build.find_acados(), tmp_path / "my acados; v2"
    template = own / "interfaces/acados_template/acados_template"
    shutil.copytree(shipped.template, template)
    for folder in ("lib", "include", "bin"):
        (own / folder).symlink_to(shipped.root / folder)
    monkeypatch.setenv("ACADOS_SOURCE_DIR", str(own))
    monkeypatch.setenv("BEETLE_CACHE", str(tmp_path / "a cache"))
    short = replace(default, nmpc=replace(default.nmpc, steps_s=(0.1, 0.2, 0.3)))
    problem, _ = hovering(robot, short)
    assert problem.solve()
    assert np.abs(problem.inputs).max() < 0.5
    assert len(list((tmp_path / "a cache").glob("*.so"))) == 1
