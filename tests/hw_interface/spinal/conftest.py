import threading
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

import pytest

import beetle
from beetle.inputs.site_file import EMULATOR_SITE, dump
from beetle.operator.board.emulation import simulated_robot
from controller.types.rotation import conjugate, rotate
from controller.types.signals import TICK, Command, ImuSample, MocapSample, Sensors
from hw_interface.mocap.config import MarkerOffset, Mocap
from hw_interface.model.scene import load_scene
from hw_interface.spinal import link
from hw_interface.spinal.emulator.server import Emulator
from hw_interface.spinal.emulator.stepped import SteppedClock
from hw_interface.spinal.link import SpinalLink

SITE = replace(
    EMULATOR_SITE,
    mocap=Mocap(marker_offset=MarkerOffset((0.02, -0.03, 0.05), (0, 0, 30))),
    servo_zero_ticks=(2040, 2060, 2048, 2030),
)


class Dummy:
    """A robot without physics: it stands where it is put, and its actuators follow at once."""

    def __init__(self):
        self.ticks, self.armed, self.command, self.volts = 0, False, Command(), 24.8
        self.position, self.orientation = (0.3, -0.2, 0.16), (1.0, 0.0, 0.0, 0.0)
        self.edit = lambda sensors: sensors

    def arm(self):
        self.armed = True

    def disarm(self):
        self.armed = False

    def exchange(self, command):
        self.ticks, self.command = self.ticks + 1, command
        now = self.ticks * TICK
        up = rotate(conjugate(self.orientation), (0.0, 0.0, 9.8))
        imu = tuple(ImuSample(t, up, (0.0, 0.0, 0.0)) for t in (now - TICK / 2, now))
        pose = MocapSample(now, self.position, self.orientation)
        rpm = tuple(self.armed * 1000 * ((f + 0.3572) / 0.1283) ** 0.5 for f in command.thrust)
        return self.edit(Sensors(now, imu, (pose,), command.servo, rpm, self.volts))


@dataclass
class Rig:
    emulator: Emulator
    clock: SteppedClock
    link: SpinalLink

    @property
    def firmware(self):
        return self.emulator.firmware

    def armed(self):
        self.link.open()
        self.link.arm()
        return self

    def run(self, seconds, command=Command()):  # noqa: B008
        return [self.link.exchange(command) for _ in range(round(seconds / TICK))]

    def pause(self, seconds):
        """The board runs on while the host does nothing."""
        self.clock.wait([], self.clock.now() + seconds)

    def tamper(self, endpoint, change):
        measure = self.emulator.measure
        self.emulator.measure = lambda e: change(measure(e)) if e is endpoint else measure(e)


@pytest.fixture(autouse=True)
def no_site_of_the_users(tmp_path, monkeypatch):
    """A developer's own site file names a real robot."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))


@pytest.fixture(scope="session")
def robot():
    return load_scene().robot


@pytest.fixture
def make_rig(robot):
    """A host and an emulator on a stepped clock. `host` changes the host's idea of the site."""
    with ExitStack() as stack:

        def make(plant=None, site=EMULATOR_SITE, seed=0, host=None, hang_seconds=60):
            emulator = Emulator(plant or Dummy(), site, seed=seed)
            stack.callback(emulator.close)
            clock = SteppedClock(emulator)
            known = replace(emulator.site, mocap=replace(emulator.site.mocap, **(host or {})))
            link = SpinalLink(emulator.port, known, robot, clock, hang_seconds)
            stack.callback(link.close)
            return Rig(emulator, clock, link)

        yield make


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture
def board(request, tmp_path, monkeypatch):
    """An indirect parameter gives the arguments of `simulated_robot`."""
    options = getattr(request, "param", {})
    with simulated_robot(**options) as robot, closing(Emulator(robot, SITE)) as board:
        (tmp_path / "site.yaml").write_text(dump(board.site))
        board.clock = SteppedClock(board)
        monkeypatch.setattr(link, "Clock", lambda: board.clock)
        monkeypatch.setattr(link, "HANG_SECONDS", 60)
        yield board
        assert not board.firmware.armed


@pytest.fixture
def fly(board, tmp_path):
    def fly(scenario, **options):
        if "\n" in scenario:
            (tmp_path / "trial.yaml").write_text(scenario)
            scenario = tmp_path / "trial.yaml"
        usual = {"tuning": "paper", "yes": True, "out": None, "site": tmp_path / "site.yaml"}
        return beetle.run(scenario, backend="spinal", report=False, **usual | options)

    return fly


@pytest.fixture
def live():
    """An emulator in real time, for a host in another process."""
    emulator, stop = Emulator(Dummy(), EMULATOR_SITE), threading.Event()
    thread = threading.Thread(target=emulator.run, args=(stop.is_set,))
    thread.start()
    yield emulator
    stop.set()
    thread.join()
    emulator.close()
