"""Starting a tick while the controller computes changes nothing but the wall time."""

from dataclasses import replace
from math import sin

import pytest

from controller.types.signals import Command
from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.faults import Fault, Push
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine


class Early(EmbeddedEngine):
    """Flies what `begin` was given, as a server does."""

    begun, count = None, 0

    def begin(self, command, load):
        self.begun, self.count = super().advance(command, load), self.count + 1

    def advance(self, command, load):
        begun, self.begun = self.begun, None
        return begun or super().advance(command, load)


@pytest.mark.parametrize("start", [0.0, 0.05])
@pytest.mark.parametrize("delay", [0.0, 0.005, 0.01, 0.015])
@pytest.mark.parametrize("name", ["realistic", "measured"])
def test_the_same_samples_and_truth(name, delay, start):
    plant = replace(PLANTS[name], command_delay=delay)
    scene = load_scene(plant=plant)
    pushes = [Push(t=start, seconds=0.2, force=(2.0, 0.0, 0.0))]
    faults = [Fault(t=start, seconds=0.3, kind="command_loss", share=0.5)]
    faults += [
        Fault(t=0.2, seconds=0.1, kind=kind) for kind in ("wind", "rotor_weak", "servo_stuck")
    ]
    faults += [Fault(t=start, seconds=0.3, kind="servo_limp", arm=2, phase="landing")]
    faults += [Fault(t=0.25, seconds=0.05, kind="esc_shifted")]
    pushes += [Push(start, 0.1, (0.0, 1.0, 0.0), phase=phase) for phase in ("takeoff", "landing")]
    early = Early(scene)
    links = [
        SimulatedLink(e, scene, plant, 1, pushes, faults) for e in (early, EmbeddedEngine(scene))
    ]
    events = {0: "open", 5: "arm", 20: "start_scored", 65: "start_landing"}
    for tick in range(120):
        for link in links if tick in events else ():
            getattr(link, events[tick])()
        command = Command((9.0 + sin(tick),) * 4, (0.2 * sin(tick / 3),) * 4)
        assert links[0].exchange(command) == links[1].exchange(command)
        assert links[0].truth == links[1].truth
    assert early.count >= 50 if delay >= 0.01 else early.count == 0
