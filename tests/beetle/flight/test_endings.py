"""The loop's own duties, with a robot that is only a clock and a controller that is only phases."""

import gc
import json
import re
import signal

import pytest

import beetle
from beetle import Command, GiveUp, Phase, Pose, Reference, Sensors, Status, Trajectory, log
from beetle.flight import links
from beetle.flight.interrupts import GRACE
from hw_interface.link import LinkError, Stopped

HOLD = Trajectory.hold(Pose((0, 0, 1)))


class Clock:
    def __init__(self):
        self.ticks, self.calls, self.events = 0, [], {}

    def exchange(self, command):
        self.ticks += 1
        self.events.get(self.ticks, int)()
        return Sensors(self.ticks / 100)

    def __getattr__(self, name):
        return lambda: self.calls.append(name)


class Phases:
    """Arms at tick 5, tracks from tick 10, and takes 20 ticks to land."""

    def __init__(self, robot, tuning, volume):
        self.status, self.left = Status(), 20

    def step(self, sensors, reference):
        phase = Phase.PREFLIGHT if sensors.time < 0.05 else Phase.TAKEOFF
        phase = Phase.TRACK if sensors.time >= 0.1 else phase
        if reference.land and phase.armed:
            self.left -= 1
            phase = Phase.LAND if self.left else Phase.DONE
        self.status = Status(phase)
        return Command()


@pytest.fixture
def link(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(links, "make_link", lambda *_: clock)
    return clock


@pytest.fixture
def fly(link, tmp_path):
    def run(scenario, controller=Phases, **options):
        return beetle.run(scenario, controller=controller, out=tmp_path, report=False, **options)

    return run


def raiser(error):
    def call(*_):
        raise error

    return call


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


LANDED = ["open", "arm", "disarm", "close"]


def test_a_script_gets_one_tick_at_a_time_after_the_lead_in(fly, link):
    seen = []

    def script(flight):
        while flight.time < flight.params["until"]:
            seen.append((flight.time, flight.status.phase, gc.isenabled()))
            yield Reference(HOLD, flight.time)

    result = fly(script, set={"params.until": 0.03, "compensate": False})
    ticks = list(log.read(result.folder).ticks())
    assert seen[1:] == [(0.01, Phase.TRACK, False), (0.02, Phase.TRACK, False)]
    assert [(tick.time, tick.reference.time) for tick in ticks if tick.scored] == [
        (2.1, 0),
        (2.11, 0.01),
        (2.12, 0.02),
    ]
    assert [tick.reference.time for tick in ticks[8:12]] == [-2, -2, -1.99, -1.98]
    assert {tick.reference.compensate for tick in ticks} == {False}
    assert (result.end, link.calls, gc.isenabled()) == ("completed", LANDED, True)


@pytest.mark.parametrize(
    ("act", "end", "note"),
    [
        (raiser(GiveUp("valve_jammed", "stuck at 20°")), "valve_jammed", "stuck at 20°"),
        (lambda: 1 / 0, "script_error", r"test_endings.py:\d+: ZeroDivisionError"),
        (raiser(SystemExit(3)), "script_error", "SystemExit: 3"),
        (lambda: None, "script_error", r"test_endings.py:\d+: yielded None"),
        (lambda: Reference(Pose((0, 0, 1))), "script_error", "needs a Trajectory"),
        (lambda: Reference(HOLD, float("nan")), "script_error", "finite"),
        (lambda: Reference(HOLD, frame="ee"), "script_error", "'tool' or 'cog'"),
        (lambda: Reference(Trajectory.hold(Pose((0, 1)))), "script_error", "three coordinates"),
        (lambda: Reference(HOLD), "timed_out", "after 0.5 s"),
    ],
)
def test_whatever_a_script_does_the_robot_lands(fly, link, act, end, note):
    def script(flight):
        yield Reference(HOLD)
        while True:
            yield act()

    result = fly(script, set={"seconds": 0.5})
    assert (result.end, result.passed, link.calls) == (end, False, LANDED)
    assert re.search(note, result.notes[0])


def test_a_mistake_in_the_progress_callback_lands_the_robot(fly, link):
    result = fly("hover", progress=lambda tick: 1 / (tick.time < 3))
    assert (result.end, link.calls) == ("script_error", LANDED)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_one_interrupt_lands(fly, link, number):
    before = signal.getsignal(number)
    link.events[300] = lambda: signal.raise_signal(number)
    assert (fly("hover").end, link.calls, link.ticks) == ("interrupted", LANDED, 319)
    assert signal.getsignal(number) == before


def test_an_interrupt_before_arming_never_arms(fly, link):
    link.events[2] = ctrl_c
    assert (fly("hover").end, link.calls) == ("interrupted", ["open", "close"])


def test_a_second_interrupt_stops_at_once(fly, link):
    link.events[300] = link.events[305] = ctrl_c
    result = fly("hover")
    assert (result.end, link.calls) == ("interrupted", ["open", "arm", "close"])
    assert len(list(log.read(result.folder).ticks())) == 304


@pytest.fixture
def foreground(monkeypatch):
    """Ctrl-C raises, which it does not in a shell's background job; and the clock stands."""
    monkeypatch.setattr("beetle.flight.interrupts.monotonic", lambda: 0.0)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupt_in_the_last_tick_is_not_lost(fly, link):
    link.disarm = ctrl_c
    assert fly("hover").end == "interrupted"


@pytest.mark.parametrize(("presses", "end"), [((), "completed"), ((300, 305), "interrupted")])
def test_an_interrupt_after_the_flight_waits_for_its_files(
    foreground, fly, link, presses, end, tmp_path
):
    link.events = dict.fromkeys(presses, ctrl_c)
    link.close = lambda: (ctrl_c(), ctrl_c(), link.calls.append("closed"))
    with pytest.raises(KeyboardInterrupt):
        fly("hover")
    assert link.calls[-1] == "closed" and log.read(tmp_path / "hover").result.end == end
    assert json.loads((tmp_path / "hover" / "result.json").read_text())["end"] == end
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_clean_up_that_hangs_can_be_interrupted(foreground, fly, link, monkeypatch):
    def hang():
        monkeypatch.setattr("beetle.flight.interrupts.monotonic", lambda: GRACE + 0.1)
        ctrl_c()
        link.calls.append("still hanging")

    link.close = hang
    with pytest.raises(KeyboardInterrupt):
        fly("hover")
    assert link.calls[-1] == "disarm"


def test_a_link_lost_in_flight_is_an_ending_and_before_it_an_error(fly, link):
    link.events[300] = raiser(LinkError("the cable"))
    result = fly("hover")
    assert (result.end, result.notes) == ("link_lost", ("link_lost: the cable",))
    link.ticks, link.calls, link.events = 0, [], {2: link.events[300]}
    with pytest.raises(LinkError):
        fly("hover")
    assert link.calls == ["open", "close"]


@pytest.mark.parametrize("tick", [1, 2, 5, 6, 300])
def test_a_stop_is_an_ending_at_any_tick_with_all_its_files(link, tmp_path, tick):
    link.events[tick] = raiser(Stopped("the window was closed", "interrupted"))
    result = beetle.run("hover", controller=Phases, out=tmp_path)
    assert (result.end, result.notes) == ("interrupted", ("interrupted: the window was closed",))
    assert {"result.json", "report.html"} < {path.name for path in result.folder.iterdir()}
    assert len(list(log.read(result.folder).ticks())) == tick - 1


def test_an_exception_in_the_controller_closes_the_link_and_the_log(fly, link, tmp_path):
    class Broken(Phases):
        def step(self, sensors, reference):
            return super().step(sensors, reference) if sensors.time < 3 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        fly("hover", controller=Broken)
    assert link.calls == ["open", "arm", "close"]
    assert len(list(log.read(tmp_path / "hover").ticks())) == 299


def test_no_earlier_log_is_destroyed(fly, link, tmp_path):
    logs = []
    for seed in range(3):
        link.ticks = 0
        logs.append((fly("hover", seed=seed).folder / "flight.mcap").read_bytes())
    kept = sorted(tmp_path.glob("hover/earlier/*/flight.mcap"))
    assert [path.read_bytes() for path in kept] == logs[:2]


def test_two_flights_cannot_share_a_folder(fly, link):
    def second_flight():
        with pytest.raises(beetle.InputError, match="another flight is writing"):
            fly("hover")
        link.calls.append("refused")

    link.events[50] = second_flight
    assert fly("hover").end == "completed"
    assert "refused" in link.calls
