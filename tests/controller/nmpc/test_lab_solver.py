"""The `paper` solver against a run of the lab's own, recorded with acados 0.5."""

from dataclasses import replace

import numpy as np
import pytest

from beetle.studies.bench.setpoint import SOLVES, SetPoint


@pytest.fixture(scope="module")
def recorded(shared):
    run = np.load(shared / "lab-nmpc-run.npz")
    return run["x"][::2], run["u"][1::2]


@pytest.fixture(scope="module")
def lab_robot(robot):
    """The lab's configuration rounds the tool's offset differently from its model."""
    return replace(robot, tool_position=(0.0, 0.0, 0.264))


def largest_miss(recorded, robot, tuning):
    problem, miss = SetPoint(robot, tuning), 0.0
    for index, (state, command) in enumerate(zip(*recorded, strict=True)):
        problem.pose(index, state)
        assert problem.solver.solve()
        miss = max(miss, np.abs(problem.solver.inputs[0] - command).max())
    return miss


def test_the_labs_states_give_the_labs_400_commands(recorded, lab_robot, paper):
    assert len(recorded[1]) == SOLVES == 400
    assert largest_miss(recorded, lab_robot, paper) < 1e-3


def test_another_terminal_weight_does_not(recorded, lab_robot, paper):
    other = replace(paper, nmpc=replace(paper.nmpc, terminal_s=0.1))
    assert largest_miss(recorded, lab_robot, other) > 1e-2


def test_the_benchmarks_closed_loop_is_the_labs_flight(recorded, lab_robot, paper):
    commands = [command for _, command in SetPoint(lab_robot, paper).fly()]
    assert np.abs(commands - recorded[1]).max() < 1e-3
