"""The table of thresholds, and the parts of the safety code that need no flight."""

import re
from collections import deque
from dataclasses import fields, replace
from math import exp
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import controller
from controller.planning.degraded import escape, turn_without
from controller.safety.board_voltage import BoardVoltage
from controller.types.signals import TICK
from controller.types.thresholds import Thresholds


def test_every_threshold_has_a_unit_a_reason_and_a_user():
    files = [p for p in Path(controller.__file__).parent.rglob("*.py") if p.stem != "thresholds"]
    words = set(re.findall(r"\w+", " ".join(file.read_text() for file in files)))
    for row in fields(Thresholds):
        assert row.metadata["unit"] and row.metadata["reason"] and row.name in words, row.name
        assert row.name.endswith("_s") == (row.metadata["unit"] == "s"), row.name


def test_forces_and_lengths_scale_with_the_robot(robot):
    ours = Thresholds.of(robot)
    theirs = Thresholds.of(replace(robot, mass=2 * robot.mass, reach=3 * robot.reach))
    assert ours.support == pytest.approx(0.15 * 3.0386 * 9.798)
    assert theirs.support / ours.support == theirs.torque_noise / ours.torque_noise == 2
    assert theirs.clearance / ours.clearance == pytest.approx(3)
    assert theirs.pose_gap_s == ours.pose_gap_s


@pytest.mark.parametrize("moment", [3, 21, 44])
@pytest.mark.parametrize(("final", "true"), [(209, False), (6, False), (20, True)])
def test_the_boards_scaling_is_found_and_cancelled(moment, final, true):
    """A board whose filter goes from 24 V to `final`, and a rotor that follows it with a lag."""
    finder, taken, felt, made = BoardVoltage(24.0), 24.0, 1.0, []
    under_way = deque([1.0] * 4)
    for tick in range(400):
        reading = final + (24 - final) * exp(-tick * TICK / 1.2)
        finder.update(reading, felt)
        taken = reading if tick % 50 == moment else taken
        made.append(finder.boost * (1 if true else (24 / taken) ** 1.5))
        under_way.append(made[-1])
        felt += (under_way.popleft() - felt) * TICK / 0.045
    assert finder.reading_is_true == true
    assert np.mean(np.abs(np.array(made[100:]) - 1)) < 0.02


@pytest.mark.parametrize("seed", range(20))
def test_without_a_rotor_the_turn_ends_upright_by_attitudes_that_can_be_held(robot, seed):
    attitude, lost = Rotation.random(rng=seed), [seed % 4]
    others = np.delete(robot.allocation_matrix(), [2 * lost[0], 2 * lost[0] + 1], axis=1)

    def up(rotation):
        return rotation.inv().apply((0, 0, 1))

    def hovering(rotation):
        z = np.linalg.solve(others, [*(robot.mass * robot.gravity * up(rotation)), 0, 0, 0])
        return np.hypot(z[::2], z[1::2]).max(), np.insert(np.arctan2(z[::2], z[1::2]), lost, 0)

    attitude *= Rotation.from_rotvec(escape(robot, lost, tuple(up(attitude))))
    servos = hovering(attitude)[1].tolist()
    turn = np.array(
        turn_without(robot, lost, tuple(up(attitude)), servos, True, robot.servo_travel)
    )
    way = [attitude * Rotation.from_rotvec(share * turn) for share in np.linspace(0, 1, 20)]
    assert np.arccos(up(way[-1])[2]) == pytest.approx(Thresholds.landing_lean)
    assert max(hovering(each)[0] for each in way) < 0.9 * robot.max_thrust
