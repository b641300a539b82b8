"""A user's own commands under our filter and supervisor, and the way back to the NMPC."""

from math import dist, hypot

import pytest

import beetle
from controller.core import Controller
from controller.safety.fallback import PdLaw
from controller.types.reference import Reference, Trajectory
from controller.types.rotation import IDENTITY, arc, from_rpy
from controller.types.signals import Command, Phase, Pose

pytestmark = pytest.mark.slow
HOME = Pose((0.0, 0.0, 1.5))


class TakingOver:
    """For 8 s from the start of TRACK, a PD law moves 1 m aside and yaws by 2.5 rad."""

    def __init__(self, robot, tuning, volume):
        self._ours, self._law = Controller(robot, tuning, volume), PdLaw(robot, tuning)
        self._path = Trajectory.move(HOME, Pose((1.0, 0.0, 1.5), from_rpy(0, 0, 2.5)), 3.0)
        self.given = []

    @property
    def status(self):
        return self._ours.status

    def step(self, sensors, reference):
        if self.status.phase is not Phase.TRACK or len(self.given) >= 800:
            return self._ours.step(sensors, reference)
        wanted = self._law.command(self.status, Reference(self._path, len(self.given) / 100))
        sent = self._ours.step(sensors, reference, wanted)
        self.given.append(sent == wanted)
        return sent


@pytest.mark.parametrize("tuning", ["default", "paper"])
def test_direct_commands_raise_no_alarm_and_the_nmpc_flies_back(tuning):
    made, ticks = [], []

    def script(flight):
        while flight.time < 13:
            yield Reference(Trajectory.hold(HOME))

    def make(*parts):
        made.append(TakingOver(*parts))
        return made[0]

    options = {"tuning": tuning, "plant": "measured", "out": None}
    result = beetle.run(script, controller=make, progress=ticks.append, **options)
    tools = [tick.truth.tool for tick in ticks if tick.scored]
    assert (result.end, result.notes) == ("completed", ())
    assert len(made[0].given) == 800 and all(made[0].given)
    assert max(hypot(*arc(tool.orientation, IDENTITY)) for tool in tools) > 2.3
    assert dist(tools[-1].position, HOME.position) < 0.1
    assert hypot(*arc(tools[-1].orientation, IDENTITY)) < 0.1


def test_a_direct_command_cannot_start_the_rotors_on_the_ground(robot, default):
    controller, hold = Controller(robot, default), Reference(Trajectory.hold(HOME))
    sent = controller.step(beetle.Sensors(0.0), hold, Command((9.0,) * 4, (0.0,) * 4))
    assert sent == Command()
