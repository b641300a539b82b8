"""What a user's law is given, and how the NMPC takes the robot from one that fails."""

import sys
from math import degrees, inf, nan
from types import SimpleNamespace

import numpy as np
import pytest

from beetle import Command, Phase
from controller.nmpc.law import Nmpc
from controller.safety.fallback import PdLaw
from controller.safety.own_law import ask, takes_model
from controller.types.rotation import tilt

SHORT = {"path": [{"t": 0, "position": [0, 0, 1]}, {"t": 3}]}


@pytest.mark.parametrize(
    ("command", "why"),
    [
        (lambda: None, "NoneType holds no numbers"),
        (lambda: Command((nan,) * 4), "not finite"),
        (lambda: Command(servo=(0, 0, 0, inf)), "not finite"),  # which a limit would hide
        (lambda: Command((1.0,) * 3), "needs 4 thrusts"),
        (lambda: sys.exit(3), f"raised SystemExit(3) at {__file__}:"),
    ],
)
def test_what_is_no_command_is_named(command, why):
    assert why in ask(SimpleNamespace(command=command), 4)


def test_only_a_law_that_needs_a_third_argument_is_given_the_model():
    commands = (lambda s, r: 0), (lambda s, r, gain=2: 0), (lambda *a: 0), (lambda s, r, m: 0)
    assert [takes_model(SimpleNamespace(command=one)) for one in commands] == [0, 0, 0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "tuning", "end", "words"),
    [
        (lambda c: 1 / 0, "default", "solver_failed", "ZeroDivisionError"),
        (lambda c: Command(), "default", "lost_control", "fall toward the floor"),
        (lambda c: Command(c.thrust[2:] + c.thrust[:2], c.servo), "paper", "lost_control", "tip"),
    ],
)
def test_the_nmpc_lands_what_a_law_has_lost(fly, monkeypatch, spoil, tuning, end, words):
    callers, solve = [], Nmpc.command
    monkeypatch.setattr(Nmpc, "command", lambda *given: callers.append("nmpc") or solve(*given))

    class Spoilt(PdLaw):
        def command(self, status, reference):
            callers.append("law")
            command = super().command(status, reference)
            return spoil(command) if status.phase is Phase.TRACK else command

    flown = fly(law=Spoilt, tuning=tuning, plant="measured")
    flown.ended(end, words).assert_landed()
    assert "the NMPC took over" in flown.result.notes[1]
    landing = sum(tick.status.phase in (Phase.LEVEL, Phase.LAND) for tick in flown.ticks)
    assert callers[-landing:] == ["nmpc"] * landing and "nmpc" not in callers[:-landing]


@pytest.mark.slow
def test_a_law_that_resists_a_knock_keeps_the_robot(fly):
    knock = {"t": 0, "seconds": 0.05, "torque": [8, 0, 0]}
    shove = {"t": 2, "seconds": 0.1, "force": [0, 0, -50]}
    flown = fly(law=PdLaw, plant="measured", more=SHORT | {"pushes": [knock, shove]})
    assert max(degrees(tilt(tick.truth.tool.orientation)) for tick in flown.ticks) > 50
    assert min(tick.status.state.velocity[2] for tick in flown.ticks) < -1.3
    assert flown.result.end == "completed"


@pytest.mark.slow
def test_the_model_is_that_of_the_plant_and_not_the_nominal_one(fly, robot):
    seen = []

    class Watching(PdLaw):
        def command(self, status, reference, model):
            if status.phase is Phase.TRACK:
                lift = np.subtract((0, 0, robot.mass * robot.gravity), model.bias.force)
                seen.append((model, model.allocate(lift, np.negative(model.bias.torque))))
            return super().command(status, reference)

    errors = {"plant.mass_scale": 1.1, "plant.command_delay": 0.03, "plant.rotor_lag": 0.07}
    # Delays show only in quick motion.
    path = [{"t": n / 2, "rpy_deg": [15 * (n % 2), 0, 15 * (n % 2)]} for n in range(13)]
    path = [path[0] | {"position": [0, 0, 1]}, *path[1:], {"t": 8}]
    assert fly(law=Watching, plant="ideal", set=errors, more={"path": path}).result.passed
    model, hover = seen[-1]
    assert sum(hover.thrust) == pytest.approx(1.1 * robot.mass * robot.gravity, rel=0.01)
    assert model.thrust == pytest.approx(hover.thrust, abs=0.1)
    assert model.state.position == pytest.approx(
        np.subtract((0, 0, 1), robot.tool_position), abs=0.02
    )
    assert model.thrust_delay == pytest.approx(0.03, abs=0.012)
    assert model.servo_delay == pytest.approx(0.03, abs=0.012)
    assert model.thrust_lag == pytest.approx(0.07, rel=0.1) != robot.rotor_lag
    assert model.servo_lag == pytest.approx(robot.servo_lag, rel=0.1)
