"""beetle.Simulation against `run`, and against itself after a restore or a reset."""

import gc
import json
import runpy
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from math import dist, nan
from pathlib import Path

import pytest

import beetle
from beetle import Command, InputError, Phase, Pose, Reference, Simulation, Trajectory, log
from beetle.log.replay import replay, todays_controller

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
Geometric = runpy.run_path(str(EXAMPLES / "own_law.py"))["Geometric"]
SHORT = {"path": [{"t": 0, "position": [0, 0, 0.8]}, {"t": 1, "position": [0.2, 0, 0.8]}]}
HOLD = Reference(Trajectory.hold(Pose((0.0, 0.0, 0.8))))
OFF = Command()


def exact(ticks):
    """All but the wall time."""
    return [(t.sensors, t.target, t.command, t.status, t.truth, t.scored) for t in ticks]


def verdict(result):
    return replace(result, tick_ms=None, wall_seconds=0, folder=None)


def steps(simulation, number=10**6, request=None):
    ticks = []
    while len(ticks) < number and not simulation._stepper.mission.over:
        ticks.append(simulation.step(request))
    return ticks


@pytest.fixture(scope="module")
def hover():
    """Shared: every reset must give the same, whatever another test did before."""
    with Simulation("hover", seed=3) as simulation:
        yield simulation


@pytest.mark.parametrize("tuning", ["default", "paper"])
def test_it_flies_as_run_does_and_again_after_each_restore(tuning):
    faults = [
        {"t": 0.2, "seconds": 0.5, "kind": "command_loss", "share": 0.3},
        {"t": 0.3, "seconds": 0.04, "kind": "imu_garbage"},
        {"t": 0.1, "seconds": 9, "kind": "wind", "velocity": [3, 0, 0]},
        {"t": 0.2, "seconds": 9, "kind": "esc_garbage", "phase": "landing"},
    ]
    options, flown = {"tuning": tuning, "seed": 2, "set": SHORT | {"faults": faults}}, []
    result = beetle.run("hover", out=None, progress=flown.append, **options)
    with Simulation("hover", **options) as simulation:
        ticks, saved = [simulation.reset()], {}
        while ticks[-1].time < flown[-1].time:
            assert simulation.done != ticks[-1].scored
            if len(ticks) in (1, 32, 150):
                saved[len(ticks)] = simulation.snapshot()
            ticks.append(simulation.step())
        assert ticks[0].scored and not flown[-len(ticks) - 1].scored
        assert exact(ticks) == exact(flown[-len(ticks) :])
        assert verdict(simulation.finish()) == verdict(result)
        assert saved[150].tick.status.phase in (Phase.LEVEL, Phase.LAND)
        for at in (32, 1, 32, 150):
            simulation.reset(seed=at)
            assert simulation.restore(saved[at]) is ticks[at - 1]
            assert exact(steps(simulation, 60)) == exact(ticks[at : at + 60])
        assert verdict(simulation.finish()) == verdict(result)


def test_a_script_in_contact_is_restored_and_each_seed_has_its_scatter():
    def until_it_turns(ticks):
        while abs(ticks[-1].truth.object - ticks[0].truth.object) < 0.02:
            ticks.append(simulation.step())
        return ticks

    with Simulation("valve_turn", seed=1) as simulation:
        first = until_it_turns([simulation.reset()])
        saved, after = simulation.snapshot(), steps(simulation, 100)
        assert any(any(tick.truth.external.force) for tick in after)
        other = until_it_turns([simulation.reset(seed=2)])
        assert abs(len(other) - len(first)) > 20  # the spokes stand elsewhere
        simulation.restore(saved)
        assert exact(steps(simulation, 100)) == exact(after)

    flown = []

    def watch(tick):
        flown.extend([tick] * tick.scored)
        if len(flown) == len(other):
            raise SystemExit

    with pytest.raises(SystemExit):
        beetle.run("valve_turn", seed=2, set={"takeoff_seed": 1}, out=None, progress=watch)
    assert exact(flown) == exact(other)


def test_a_reset_is_the_same_whatever_happened_before(hover):
    def flight(simulation, seed=None):
        return exact([simulation.reset(seed), *steps(simulation, 30)])

    with Simulation("hover", seed=3) as fresh:
        four, own = flight(fresh, 4), flight(fresh)
    assert four != own == flight(hover, 3)
    steps(hover, request=OFF)
    assert hover.finish().end == "crashed" and flight(hover, 4) == four
    result = hover.finish()
    assert (result.end, result.seed, hover.done) == ("completed", 4, True)
    assert hover.finish() is result and flight(hover) == own


def test_two_simulations_and_a_thread_do_not_disturb_each_other(hover):
    alone = exact([hover.reset(seed=1), *steps(hover, 30)])
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    with Simulation("hover", set=SHORT) as other, ThreadPoolExecutor(1) as thread:
        thread.submit(other.reset).result()
        ticks = [hover.reset(seed=1)]
        for _ in range(30):
            other.step()
            ticks.append(thread.submit(hover.step).result())
        with pytest.raises(InputError, match="another Simulation"):
            other.restore(hover.snapshot())
        assert handlers == [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)]
        assert exact(ticks) == alone and gc.isenabled()


def test_resets_leave_no_objects_behind(hover):
    def objects_after(seeds):
        for seed in seeds:
            hover.reset(seed)
            hover.step()
        gc.collect()
        return len(gc.get_objects())

    before = objects_after(range(10))
    assert objects_after(range(10, 310)) - before < 100


def test_a_bad_request_is_named_and_leaves_the_flight_alone(hover):
    undisturbed = exact([hover.reset(), hover.step()])
    first = hover.reset()
    for request, words in (
        (Pose((0, 0, 1)), "a Reference or a Command"),
        (Reference(Pose((0, 0, 1))), "needs a Trajectory"),
        (replace(HOLD, time=nan), "finite"),
        (Command((7.0,) * 3), "thrust must be 4 numbers"),
        (Command(servo="left"), "servo must be 4 numbers"),
        (Command((nan,) * 4), "finite"),
    ):
        with pytest.raises(InputError, match=words):
            hover.step(request)
    with pytest.raises(InputError, match="a seed is a whole number"):
        hover.reset(seed=-1)
    with pytest.raises(InputError, match="what snapshot"):
        hover.restore(first)
    assert exact([first, hover.step()]) == undisturbed


def test_a_reference_passes_the_guard_and_may_land(hover):
    hover.reset()
    ticks = steps(hover, 300, Reference(Trajectory.hold(Pose((0.5, 0.0, -1.0)))))
    assert any(event.startswith("guard") for tick in ticks for event in tick.status.events)
    assert ticks[-1].tool.position[0] > 0.4 and not ticks[-1].status.failsafe
    assert not any(any(tick.truth.external.force) for tick in ticks)
    assert not hover.step(replace(HOLD, land=True)).scored
    assert hover.step(OFF).direct_command is None and hover.finish().end == "completed"


def test_commands_raise_no_alarm_and_the_log_is_one_flight_that_replays(tmp_path):
    robot = beetle.load_robot()
    law, aside = Geometric(robot, None), Trajectory.hold(Pose((0.3, 0.0, 0.8)))
    path = {"path": [SHORT["path"][0], {"t": 6}]}
    with Simulation("hover", set=path, out=tmp_path) as simulation:
        tick, saved = simulation.reset(seed=5), simulation.snapshot()
        steps(simulation, 40, OFF)
        simulation.restore(saved)
        for _ in range(300):
            tick = simulation.step(command := law.command(tick.status, Reference(aside)))
            assert tick.command == tick.direct_command == command
        assert dist(tick.tool.position, (0.3, 0, 0.8)) < 0.05
        assert dist(steps(simulation, 299)[-1].tool.position, (0, 0, 0.8)) < 0.05
        steps(simulation)
        result = simulation.finish()
        simulation.reset()
    assert (result.end, result.notes) == ("completed", ())
    flight = log.read(result.folder)
    assert (flight.header.seed, flight.header.overrides[-1]) == (5, "takeoff_seed=0")
    assert json.loads((result.folder / "result.json").read_text())["seed"] == 5
    assert (result.folder / "report.html").is_file()
    replayed = replay(flight, todays_controller(flight))
    assert (replayed.differences, replayed.agreed) == ((), round(100 * result.sim_seconds))


def test_a_flight_that_is_never_finished_leaves_its_log(tmp_path):
    with Simulation("hover", set=SHORT, out=tmp_path) as simulation:
        last = simulation.reset()
    flight = log.read(tmp_path / "hover")
    assert flight.result is None and exact(flight.ticks())[-1] == exact([last])[0]


class Integrating(Geometric):
    """Its state changes its commands."""

    def __init__(self, robot, tuning):
        super().__init__(robot, tuning)
        self.calls = []

    def command(self, status, reference):
        self.calls.append(status)
        command = super().command(status, reference)
        return replace(command, servo=tuple(a + 1e-6 * len(self.calls) for a in command.servo))


class Locking(Integrating):
    def __init__(self, robot, tuning):
        super().__init__(robot, tuning)
        self.lock = threading.Lock()


def test_a_law_is_saved_too_and_one_that_cannot_be_is_still_reset():
    flights = []
    for law in (Integrating, Locking):
        with Simulation("hover", set=SHORT, law=law) as simulation:
            flights += [exact([simulation.reset(7), *steps(simulation, 20)]) for _ in range(2)]
            if law is Locking:
                with pytest.raises(InputError, match=r"controller\._law\.lock"):
                    simulation.snapshot()
    assert all(flight == flights[0] for flight in flights)


def test_an_exception_in_a_step_needs_a_restore_and_a_users_controller_takes_no_command():
    failing = []

    def progress(_):
        if failing:
            raise failing.pop()

    with Simulation("hover", set=SHORT, controller=beetle.Controller, progress=progress) as flight:
        flight.reset()
        saved, ticks = flight.snapshot(), steps(flight, 5)
        with pytest.raises(InputError, match="controller="):
            flight.step(OFF)
        failing.append(KeyboardInterrupt())
        with pytest.raises(KeyboardInterrupt):
            flight.step()
        with pytest.raises(InputError, match="interrupted the last call"):
            flight.step()
        flight.restore(saved)
        assert exact(steps(flight, 5)) == exact(ticks)


def test_a_script_that_yields_otherwise_the_second_time_is_named():
    runs = count()

    def script(flight):
        run = next(runs)
        while True:
            yield replace(HOLD, time=run * (flight.time >= 0.05))

    with Simulation(script) as simulation:
        simulation.reset()
        steps(simulation, 9)
        saved = simulation.snapshot()
        simulation.step()
        with pytest.raises(InputError, match=r"another reference at t = 0\.05 s"):
            simulation.restore(saved)
        assert simulation.reset().scored


def test_a_take_off_that_fails_is_done_and_calls_out_of_order_are_named():
    with Simulation("hover", set={"plant.mass_scale": 3.5}) as simulation:
        for call in (simulation.step, simulation.snapshot, simulation.finish):
            with pytest.raises(InputError, match=r"call reset\(\) first"):
                call()
        assert not simulation.reset().scored and simulation.done
        with pytest.raises(InputError, match="ended as takeoff_failed"):
            simulation.step()
        assert simulation.finish().end == "takeoff_failed"
    with pytest.raises(InputError, match="closed"):
        simulation.reset()
    with pytest.raises(InputError, match="real robot"):
        Simulation("hover", backend="spinal")


def test_on_gazebo_a_reset_takes_off_again(gazebo):
    with Simulation("hover", backend="gazebo", set=SHORT) as simulation:
        first = [simulation.reset(), *steps(simulation, 10)]
        with pytest.raises(InputError, match="embedded"):
            simulation.snapshot()
        second = [simulation.reset(seed=1), *steps(simulation, 10, HOLD)]
        assert first[0].scored and first[0].time == second[0].time
        assert dist(first[0].tool.position, second[0].tool.position) < 1e-6
        assert first[-1].sensors.imu != second[-1].sensors.imu
        result = simulation.finish()
    assert (result.end, result.seed, result.backend) == ("completed", 1, "gazebo")


def test_the_example_falls_rises_and_lands(capsys):
    runpy.run_path(str(EXAMPLES / "step_and_reset.py"))
    low, high, end = capsys.readouterr().out.splitlines()
    assert float(low.split()[-2]) < 0 < float(high.split()[-2]) and end == "completed"
