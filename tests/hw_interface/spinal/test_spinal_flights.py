"""`beetle.run` on the spinal backend, with the emulator and the embedded physics behind it."""

import json
import os
import signal
from contextlib import nullcontext
from dataclasses import replace
from itertools import dropwhile
from math import dist

import pytest
from sim_worlds import solid, world_file

import beetle
from beetle.flight import operated_link, terminal, timed_law
from beetle.inputs import site_file
from beetle.inputs.site_file import dump
from beetle.studies.robots.building import write_robot
from controller.safety.fallback import PdLaw
from controller.types.rotation import tilt
from controller.types.signals import TICK
from hw_interface.link import LinkError
from hw_interface.mocap.config import MarkerOffset
from hw_interface.sim.faults import Fault
from hw_interface.spinal import link
from hw_interface.spinal.motors import MotorTable
from hw_interface.spinal.protocol.endpoints import Send

ON_ITS_SIDE = "path: [{t: 0, position: [0, 0, 1], rpy_deg: [0, 60, 0]}, {t: 5}]\n"


def once_scored(action):
    pending = [action]
    return lambda tick: tick.scored and pending and pending.pop()()


def assert_landed(board):
    truth = board.robot.truth
    assert truth.cog[2] < 0.13 and tilt(truth.tool.orientation) < 0.05 and not board.robot.crashed
    assert not board.firmware.host_faults


@pytest.mark.slow
def test_the_cartwheel(board, fly):
    misses = []

    def compare(tick):
        truth = board.robot.truth.tool.position
        misses.append(max(abs(a - b) for a, b in zip(truth, tick.tool.position, strict=True)))

    result = fly("cartwheel", tuning="default", progress=compare)
    assert result.passed and len(result.criteria) >= 3
    assert max(misses[100:]) < 0.03  # the score rests on the estimate, so that must be true
    assert_landed(board)


@pytest.mark.slow
def test_without_motion_capture_it_levels_and_lands(board, fly):
    def stop_motive():
        board.motive.send = lambda data: None

    assert fly(ON_ITS_SIDE, progress=once_scored(stop_motive)).end == "mocap_lost"
    assert_landed(board)


@pytest.mark.slow
def test_a_law_from_a_file_is_named_before_arming_and_the_nmpc_lands_when_it_fails(
    board, fly, tmp_path, monkeypatch
):
    (file := tmp_path / "mine.py").write_text(
        "from controller.safety.fallback import PdLaw\n"
        "class Mine(PdLaw):\n"
        "    def command(self, status, reference, model):\n"
        "        assert status.phase != 'track' or reference.time < 0.2\n"
        "        return super().command(status, reference)\n"
    )
    asked = []
    monkeypatch.setattr(terminal, "is_interactive", lambda: True)
    monkeypatch.setattr(terminal, "single_keys", nullcontext)
    monkeypatch.setattr(terminal, "ask", lambda question: asked.append(question) or "arm")
    result = fly("hover", law=f"{file}:Mine", yes=False)
    assert result.end == "solver_failed" and f"{file}:4" in result.notes[0]
    assert "the NMPC took over" in result.notes[1] and f"{file}:Mine" in asked[0]
    assert_landed(board)


@pytest.mark.slow
def test_a_law_that_hangs_is_interrupted_and_the_nmpc_lands(board, fly, monkeypatch):
    class Hangs(PdLaw):
        def command(self, status, reference):
            while status.phase == "track":
                pass
            return super().command(status, reference)

    monkeypatch.setattr(timed_law, "_SHARE", 0.03)  # of the fixture's minute
    result = fly("hover", law=Hangs)
    assert result.end == "solver_failed" and "TimeoutError" in result.notes[0]
    assert_landed(board)


BEYOND = "path: [{t: 0, position: [2.4, 0, 1.2]}, {t: 1}]\n"


@pytest.mark.slow
def test_the_way_to_the_start_goes_round_what_the_room_holds(board, fly, tmp_path):
    world = world_file(tmp_path, solid("pillar", "0.3 0.3 6", "1.2 0 3"))
    clearance, gaps = beetle.Routes.in_world(world).clearance, []

    def measure(tick):
        if tick.status.phase == "track":
            gaps.append(clearance(board.robot.truth.tool))

    result = fly(f"world: {world}\n{BEYOND}", tuning="default", progress=measure)
    assert result.end == "completed" and "it flew a route" in result.notes[0]
    assert len(gaps) > 500 and min(gaps) > 0.03


@pytest.mark.slow
def test_a_start_that_is_walled_in_is_refused_before_arming(board, fly, tmp_path, monkeypatch):
    world = world_file(tmp_path, solid("wall", "0.2 40 40", "1.2 0 3"))
    monkeypatch.setattr("beetle.flight.routes.planner.search", lambda *_: None)  # which takes 9 s
    monkeypatch.setattr(link.SpinalLink, "arm", lambda _: pytest.fail("it armed"))
    with pytest.raises(
        beetle.InputError, match=r"way to the start .* pass through the model 'wall'"
    ):
        fly(f"world: {world}\n{BEYOND}")


@pytest.mark.slow
def test_after_a_stall_of_the_host_it_lands(board, fly):
    stall = once_scored(lambda: board.clock.wait([], board.clock.now() + 0.15))
    assert fly(ON_ITS_SIDE, progress=stall).end == "deadline_missed"
    assert_landed(board)


@pytest.mark.slow
def test_a_hiccup_of_the_line_and_the_network_in_a_turn_is_flown_through(board, fly):
    held, until = [], []

    def hold(send):
        def later(*message):
            held.append((send, message))
            while held and not (until and board.steps < until[0]):
                deliver, message = held.pop(0)
                deliver(*message)

        return later

    def watch(tick):
        if tick.reference.time > 1 and not until:
            until.append(board.steps + 16)  # 80 ms; then all of it arrives at once

    board.motive.send, board.firmware.publish = map(
        hold, (board.motive.send, board.firmware.publish)
    )
    turn = "path: [{t: 0, position: [0, 0, 1]}, {t: 2, rpy_deg: [90, 0, 0]}]\n"
    assert fly(turn, progress=watch).end == "completed" and until
    assert_landed(board)


@pytest.mark.slow
def test_one_ctrl_c_lands_even_with_the_disk_full(board, fly, tmp_path, monkeypatch):
    def no_space(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("mcap.writer.Writer.add_message", no_space)
    interrupt = once_scored(lambda: os.kill(os.getpid(), signal.SIGINT))
    result = fly(ON_ITS_SIDE, progress=interrupt, out=tmp_path)
    assert result.end == "interrupted" and any("No space" in note for note in result.notes)
    assert_landed(board)


@pytest.mark.slow
@pytest.mark.parametrize("terminated", [False, True])
@pytest.mark.parametrize(
    "board",
    [{"faults": [Fault(0.3, 99, "rotor_weak", arm=arm, scale=0) for arm in (1, 2, 3)]}],
    indirect=True,
)
def test_after_a_crash_the_rotors_stop_and_sigterm_does_not_hang(board, fly, terminated):
    strike, crashed = once_scored(board.robot.start_scored), []

    def watch(tick):
        strike(tick)
        if board.robot.crashed:
            crashed.append(tick)
            if terminated and len(crashed) == 1:
                os.kill(os.getpid(), signal.SIGTERM)

    result = fly(ON_ITS_SIDE, tuning="default", progress=watch)
    assert crashed and crashed[-1].time - crashed[0].time < 3
    assert crashed[-1].status.phase is beetle.Phase.DONE and not result.passed
    assert ("interrupted: by SIGTERM" in result.notes) == terminated


@pytest.mark.slow
def test_a_servos_hardware_error_lands(board, fly):
    measure = board.measure

    def overheated(endpoint):
        message = measure(endpoint)
        if servos := getattr(message, "servos", None):
            return replace(message, servos=(*servos[:3], servos[3]._replace(error=4, celsius=71)))
        return message

    result = fly("hover", progress=once_scored(lambda: setattr(board, "measure", overheated)))
    assert result.end == "servo_error"
    assert result.notes == ("servo_error: servo 4 reports hardware error 0x04 at 71 °C",)
    assert_landed(board)


@pytest.mark.slow
def test_without_its_watchdog_it_lands(board, fly, monkeypatch):
    started, start = [], link.Watchdog
    monkeypatch.setattr(link, "Watchdog", lambda *a: started.append(start(*a)) or started[0])
    kill = once_scored(lambda: (started[0].process.kill(), started[0].process.wait()))
    assert fly("hover", progress=kill).end == "no_watchdog"
    assert_landed(board)


def test_a_crash_of_the_controller_disarms(board, fly):
    class Broken:
        status = beetle.Status(beetle.Phase.SPIN_UP)

        def step(self, sensors, reference):
            return 1 / 0 if board.firmware.armed else beetle.Command()

    with pytest.raises(ZeroDivisionError):
        fly("hover", controller=lambda *_: Broken())


@pytest.fixture
def press_space(monkeypatch):
    keys, keyboard = os.pipe()
    monkeypatch.setattr(terminal, "single_keys", lambda: nullcontext(keys))
    yield lambda: os.write(keyboard, b" ")
    os.close(keys), os.close(keyboard)


def while_arming(board, action):
    """The board has armed, and its acknowledgement has not reached the host."""
    receive = board.firmware.receive

    def hold_back(data):
        receive(data)
        if board.firmware.armed:
            board.firmware.receive = receive
            board.firmware.output.clear()
            action()

    board.firmware.receive = hold_back


def test_the_kill_key_before_arming_is_an_ending(board, fly, press_space):
    assert fly("hover", progress=lambda tick: tick.time > 0.5 and press_space()).end == "killed"
    assert not board.firmware.servo_torque


def test_the_kill_key_while_arming_is_an_ending(board, fly, press_space, tmp_path):
    while_arming(board, press_space)
    result = fly("hover", out=tmp_path)
    assert (result.end, result.notes) == ("killed", ("killed: the kill key was pressed; disarmed",))
    assert json.loads((result.folder / "result.json").read_text())["end"] == "killed"


def test_a_cable_pulled_while_arming_is_an_ending_with_a_warning(board, fly):
    while_arming(board, lambda: setattr(board, "step", board.unplug))
    result = fly("hover")
    assert result.end == "link_lost" and "MOTORS MAY STILL BE RUNNING" in result.notes[0]
    assert board.firmware.armed
    board.firmware.armed = False  # someone cuts the power


def test_a_board_that_does_not_arm_is_a_refusal(board, fly):
    board.firmware._handlers[Send.MOTOR_TABLE] = lambda payload: None
    with pytest.raises(LinkError, match=r"^arm_failed: "):
        fly("hover")


def test_a_low_battery_never_arms(board, fly):
    measure = board.robot.exchange
    board.robot.exchange = lambda command: replace(measure(command), volts=21.9)
    assert fly("hover").end == "battery_low"
    assert not board.firmware.servo_torque


def test_a_motor_table_weaker_than_the_model_never_arms(board, fly, tmp_path):
    (tmp_path / "site.yaml").write_text(dump(replace(board.site, motors=MotorTable(max_duty=0.8))))
    with pytest.raises(LinkError, match=r"^motor_table: at 21.4 V .* assumes 18.7 N"):
        fly("hover")
    assert not board.firmware.servo_torque


def test_a_robot_that_would_climb_in_a_force_landing_never_arms(board, fly, tmp_path):
    write_robot(tmp_path / "light", 4, 0.2, 1.5)
    with pytest.raises(LinkError, match=r"^motor_table: .* holds 24 N .* weighs 14.7 N"):
        fly("hover", robot=tmp_path / "light")
    assert not board.firmware.servo_torque


def test_a_real_robot_never_flies_in_the_emulators_room(board, fly, monkeypatch):
    monkeypatch.setattr(site_file, "EMULATOR_SITE", board.site)
    monkeypatch.setattr(operated_link, "is_pseudo_terminal", lambda path: False)
    with pytest.raises(LinkError, match=r"^no_site: .*beetle board site"):
        fly("hover", site=None, port=board.port)
    assert not board.firmware.servo_torque


def test_the_question_says_where_the_cameras_see_the_robot(board, fly, monkeypatch, tmp_path):
    mocap = replace(board.site.mocap, marker_offset=MarkerOffset(rpy_deg=(0, 0, -60)))
    (tmp_path / "site.yaml").write_text(dump(replace(board.site, mocap=mocap)))
    asked = []
    monkeypatch.setattr(terminal, "is_interactive", lambda: True)
    monkeypatch.setattr(terminal, "ask", asked.append)
    with pytest.raises(LinkError):
        fly("hover", yes=False)
    assert "heading 90°" in asked[0]  # the markers are turned by 30°, not by -60°


def test_without_a_terminal_arming_needs_yes(board, fly):
    with pytest.raises(LinkError, match=r"^not_confirmed: .*--yes"):
        fly("hover", yes=False)
    assert not board.firmware.servo_torque


@pytest.mark.parametrize("answer", ["", "y", "yes", "no"])
def test_only_the_word_arm_confirms(board, fly, monkeypatch, answer):
    monkeypatch.setattr(terminal, "is_interactive", lambda: True)
    monkeypatch.setattr(terminal, "ask", lambda question: answer)
    with pytest.raises(LinkError, match="not confirmed"):
        fly("hover", yes=False)
    assert not board.firmware.servo_torque


@pytest.mark.parametrize(
    ("scenario", "options", "words"),
    [
        ("hover", {"tuning": None}, "--tuning"),
        ("hover", {"plant": "ideal"}, "for simulation"),
        (ON_ITS_SIDE + "pushes: [{t: 1, seconds: 1, force: [1, 0, 0]}]", {}, "pushes are for sim"),
        (ON_ITS_SIDE + "faults: [{t: 1, seconds: 1, kind: mocap_off}]", {}, "faults are for sim"),
        ("path: [{t: 0, position: [0, 0, 1]}, {t: 9, position: [6, 0, 1]}]\n", {}, "volume"),
    ],
)
def test_refused_before_the_port_is_touched(board, fly, scenario, options, words):
    with pytest.raises(beetle.InputError, match=words):
        fly(scenario, **options)
    board.serve()
    assert not board.firmware.connected


@pytest.mark.slow
@pytest.mark.parametrize("board", [{"plant": "measured"}], indirect=True)
def test_the_measured_plant_flies_behind_the_board(board, fly):
    ticks = []
    result = fly(ON_ITS_SIDE, progress=ticks.append)
    assert result.end == "completed" and not board.robot.crashed
    scored = [tick.sensors for tick in ticks if tick.scored]
    assert sum(len(sensors.mocap) for sensors in scored) == pytest.approx(
        1.2 * len(scored), rel=0.05
    )
    assert max(sensors.volts for sensors in scored if sensors.volts) < 24.6  # 24.8 at rest


def lasting(kind):
    return {"plant": "measured", "faults": [Fault(0.3, 99, kind)]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "tuning", "pitch"),
    [
        (lasting("servo_frozen"), "default", 90),
        (lasting("servo_frozen"), "paper", 45),
        (lasting("esc_silent"), "default", 180),
        (lasting("esc_silent"), "paper", 0),
        (lasting("esc_garbage"), "default", 45),
        (lasting("esc_garbage"), "paper", 90),
    ],
    indirect=["board"],
)
def test_what_the_board_hides_ends_in_a_gentle_landing(board, fly, tuning, pitch):
    strike, truths = once_scored(board.robot.start_scored), []
    result = fly(
        ON_ITS_SIDE.replace("60", str(pitch)),
        tuning=tuning,
        progress=lambda tick: (strike(tick), truths.append((tick.scored, board.robot.truth))),
    )
    assert result.end == "telemetry_lost"
    way_down = [truth for _, truth in dropwhile(lambda each: not each[0], truths)]
    for _ in range(50):  # the rotors may stop on the cushion of air, and that last fall counts too
        board.clock.wait([], board.clock.now() + TICK)
        way_down.append(board.robot.truth)
    assert_landed(board)
    touch = next(i for i, truth in enumerate(way_down) if truth.external.force[2] > 1)
    assert dist(way_down[touch - 2].cog, way_down[touch - 1].cog) / TICK < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(
    "board",
    [{"faults": [Fault(0.5, 0.3, "mocap_jump", offset=(0.5, 0, -1.7), rpy_deg=(90, 0, 0))]}],
    indirect=True,
)
def test_a_false_pose_on_the_floor_stops_no_rotor(board, fly):
    high = "path: [{t: 0, position: [0, 0, 2]}, {t: 2}]\n"
    strike = once_scored(board.robot.start_scored)
    assert fly(high, tuning="default", progress=strike).end == "completed"
    assert_landed(board)


@pytest.mark.slow
@pytest.mark.parametrize("board", [{"plant": "measured"}], indirect=True)
def test_an_inverted_hover_just_over_the_floor_stops_no_rotor(board, fly):
    low = "[{t: 0, position: [0, 0, 0.6], rpy_deg: [180, 0, 0]}, {t: 2, position: [0, 0, 0.1]}]"
    assert fly(f"path: {low}\n", tuning="default").end == "completed"
    assert_landed(board)
