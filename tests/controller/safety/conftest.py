"""Short embedded flights, with something between the controller and the link."""

import json
from dataclasses import dataclass, replace
from math import degrees, dist

import pytest

import beetle
from beetle import Phase
from beetle.flight import links
from beetle.flight.backend import Backend
from controller.types.rotation import tilt
from controller.types.signals import TICK


@dataclass
class Flown:
    result: beetle.Result
    ticks: list
    struck: float | None  # when the fault began
    fall: list  # the ticks after the rotors have stopped

    @property
    def phases(self):
        return {tick.status.phase for tick in self.ticks}

    @property
    def noticed_after(self):
        return next(tick.time for tick in self.ticks if tick.status.failsafe) - self.struck

    @property
    def rise(self):
        return max(tick.truth.cog[2] for tick in self.ticks) - self.ticks[0].truth.cog[2]

    @property
    def touchdown_speed(self):
        truths = [tick.truth for tick in self.ticks + self.fall]
        top = max(range(len(truths)), key=lambda i: truths[i].cog[2])
        first = next(i for i in range(top, len(truths)) if truths[i].external.force[2] > 1)
        return dist(truths[first - 2].cog, truths[first - 1].cog) / TICK

    def ended(self, name, words=""):
        assert (self.result.end, self.result.passed) == (name, False), self.result.notes
        assert words in self.result.notes[0]
        assert self.ticks[-1].status.phase is Phase.DONE
        return self

    def assert_never_armed(self):
        assert not any(phase.armed for phase in self.phases)
        assert not any(any(tick.command.thrust + tick.command.servo) for tick in self.ticks)

    def assert_landed(self):
        """Upright on the floor, and there already when the rotors stopped."""
        start, end = self.ticks[0].truth, self.ticks[-1].truth
        assert self.rise > 0.1 and not end.crashed
        assert end.cog[2] - start.cog[2] < 0.03 and degrees(tilt(end.tool.orientation)) < 5


@pytest.fixture
def fly(tmp_path, monkeypatch, run_from_the_air):
    """From the first tick of phase `when`, `sense` edits the sensors, `act` edits the commands, and
    the host sleeps through the ticks that `skip` picks. `more` is added to the scenario.

    With `when="scored"` it is from the scored part's first tick, and the take-off is shared.
    """

    def fly(
        sense=None, act=None, skip=None, when=Phase.PREFLIGHT, pitch=0, volume=None, more=(), **run
    ):
        ticks, fall, struck, make = [], [], [], links.make_link

        def watch(tick):
            if not ticks or ticks[-1].status.phase is not Phase.DONE:  # up to the rotors' stop
                ticks.append(tick)
            else:
                fall.append(tick)
            if (tick.scored if when == "scored" else tick.status.phase is when) and not struck:
                struck.append(tick.time)

        def edit(link):
            exchange = link.exchange

            def edited(command):
                active = struck or when is Phase.PREFLIGHT
                sensors = exchange(act(command) if act and active else command)
                while skip and active and skip(round(sensors.time / TICK)):
                    late = exchange(command)
                    imu, mocap = sensors.imu + late.imu, sensors.mocap + late.mocap
                    sensors = replace(late, imu=imu, mocap=mocap)
                return sense(sensors) if sense and active else sensors

            link.exchange = edited
            return link

        path = [{"t": 0, "position": [0, 0, 1], "rpy_deg": [0, pitch, 0]}, {"t": 6}]
        (tmp_path / "trial.yaml").write_text(json.dumps({"path": path, **dict(more)}))
        with monkeypatch.context() as patch:
            if volume:
                patch.setattr(Backend, "volume", lambda _: volume)
            if when == "scored":
                result = run_from_the_air(tmp_path / "trial.yaml", watch, edit, **run)
            else:
                patch.setattr(links, "make_link", lambda *args: edit(make(*args)))
                result = beetle.run(tmp_path / "trial.yaml", out=None, progress=watch, **run)
        return Flown(result, ticks, struck[0] if struck else None, fall)

    return fly
