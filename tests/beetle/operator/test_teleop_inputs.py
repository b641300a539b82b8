"""Each device on its own: the hand file, the keys, the gamepad and motion capture."""

import os
import struct
import threading
import time
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beetle import InputError, Pose
from beetle.operator.teleop.gamepad import Gamepad, open_gamepad
from beetle.operator.teleop.hand_file import RecordedHand, open_recorder, read_hand_file
from beetle.operator.teleop.inputs import Action, Hand, Mode, Request
from beetle.operator.teleop.keyboard import Keyboard
from beetle.operator.teleop.mocap import open_tracked_hand
from beetle.rotation import from_rpy
from controller.types.signals import MocapSample
from hw_interface.mocap.config import Mocap
from hw_interface.spinal.emulator.motive import Motive

HEAD = "t,x,y,z,qw,qx,qy,qz"
CLEAN = f"{HEAD},mode\n0,-2.5,0.25,1.2,1,0,0,0,1\n0.1,-2.4,0.25,1.2,0,0,1,0,4\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "hand.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_hand_file(path)

    return read


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Take 3\n\n" + CLEAN.upper().replace(",", "\t"),
        "# t, qw and so on; from Motive\n" + CLEAN.replace("\n", ",,\n") + ",,,\n",
        CLEAN.replace("mode", "mode,remarks").replace(",4", ",4,slipped"),
    ],
)
def test_a_hand_file_reads_alike_however_it_was_saved(read, saved):
    first, second = read(saved)
    assert (first.time, first.hand) == (0, Hand(Pose((-2.5, 0.25, 1.2))))
    assert (second.hand.pose.orientation, second.gesture) == ((0, 0, 1, 0), Mode.LOCK)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header line"),
        (HEAD, "no rows"),
        ("t,x,y,z\n0,0,0,1", ":1: missing columns: qw, qx, qy, qz"),
        (f"{HEAD},x\n", "'x' is repeated"),
        (f"{HEAD},mod\n", "did you mean 'mode'"),
        (f"{HEAD}\n#VALUE!,0,0,1,1,0,0,0", ":2: t: '#VALUE!'"),
        (f"{HEAD}\n0,0,0,nan,1,0,0,0", ":2: z: 'nan'"),
        (f"{HEAD}\n0,0,0,1,1,0,0", ":2: qz: ''"),
        (f"{HEAD}\n0,0,0,1,2,1,0,0,0", "9 values under 8"),
        (f"{HEAD}\n0,0,0,1200,1,0,0,0", "use metres"),
        (f"{HEAD}\n0,0,0,1,0,90,0,0", "length is 90"),
        (f"{HEAD}\n1,0,0,1,1,0,0,0\n1,0,0,1,1,0,0,0", ":3: t must rise"),
        (f"{HEAD}\n0,0,0,1,1,0,0,0\n4000,0,0,1,1,0,0,0", "t is in seconds"),
        (f"{HEAD},mode\n0,0,0,1,1,0,0,0,1.5", "mode must be"),
        (f"{HEAD},shoulder_x\n0,0,0,1,1,0,0,0,1", "shoulder_y: ''"),
    ],
)
def test_a_bad_hand_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@given(st.text(alphabet='0123456789.,;-e"#\n\t ', max_size=60))
def test_any_text_under_the_header_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(f"{HEAD}\n0,0,0,1,1,0,0,0\n{text}")
    with suppress(InputError):
        assert read_hand_file(path)[0].hand.pose.position == (0, 0, 1)


def test_playback_sees_no_hand_in_a_gap_and_lands_after_the_last_row(read):
    player = RecordedHand(read(f"{HEAD}\n100,0,0,1,1,0,0,0\n101,0.5,0,1,1,0,0,0"))
    assert player.poll(0.1).hand.pose.position == (0, 0, 1)
    assert player.poll(0.5) == Request()
    assert player.poll(1.0).hand.pose.position == (0.5, 0, 1)
    assert player.poll(2.9) == Request()
    assert player.poll(3.1).events == (Action.LAND,)


def test_a_recording_reads_back_and_never_overwrites(tmp_path):
    path, hand = tmp_path / "take.csv", Hand(Pose((1.0, -2.0, 0.5)), (1.0, -2.25, 1.5))
    with open_recorder(path):
        pass
    with open_recorder(path) as recorder:  # the empty one did not stay in the way
        recorder.write(0.0, hand, Mode.SPHERICAL)
        recorder.write(0.01, Hand(hand.pose), Mode.LOCK)
    with pytest.raises(InputError, match="File exists"), open_recorder(path):
        pass
    rows = [(row.hand, row.gesture) for row in read_hand_file(path)]
    assert rows == [(hand, Mode.SPHERICAL), (Hand(hand.pose), Mode.LOCK)]


@pytest.fixture
def keys():
    keyboard = Keyboard()
    keyboard.poll(0.0)
    return keyboard


def test_a_key_acts_briefly_unless_it_repeats(keys):
    keys.feed(b"W")
    assert keys.poll(1.0).move == keys.poll(1.1).move == (1, 0, 0)
    assert keys.poll(1.2) == Request()


@pytest.mark.parametrize("typed", [b"\x1b[A", b"\x1b[D", b"\x1b[15~", b"\x1bOQ", b"\x1bq", b"\xff"])
def test_arrow_and_function_keys_do_nothing(keys, typed):
    keys.feed(typed)
    assert keys.poll(1.0) == Request()


def test_of_the_keys_typed_during_take_off_only_land_counts():
    keyboard = Keyboard()
    keyboard.feed(b"]qcw")
    assert keyboard.poll(0.0) == Request(events=(Action.LAND,))


def test_a_terminal_that_has_gone_lands_the_robot(keys):
    keys.feed(b"")
    assert keys.poll(1.0).events == (Action.LAND,)


def js_event(kind, number, value):
    return struct.pack("=IhBB", 0, value, {"button": 1, "axis": 2}[kind], number)


def test_a_gamepad_moves_only_while_enabled_and_stops_when_unplugged():
    device, driver = os.pipe2(os.O_NONBLOCK)
    pad = Gamepad(device)
    os.write(driver, js_event("axis", 1, -32767) + js_event("axis", 0, 3000))
    assert pad.poll(0.0) == Request()
    os.write(driver, js_event("button", 4, 1) + js_event("button", 3, 1))
    assert pad.poll(0.1) == Request(move=(1, 0, 0), events=(Action.TURN_POSITIVE,))
    assert pad.poll(5.0) == Request(move=(1, 0, 0))  # a held stick sends nothing
    os.close(driver)
    assert pad.poll(5.1) == Request(events=(Action.STOP,))
    assert pad.poll(5.2) == Request()
    os.close(device)


def test_a_gamepad_must_be_a_device(tmp_path):
    for path, message in ((tmp_path, "not a joystick"), (tmp_path / "js0", "No such file")):
        with pytest.raises(InputError, match=message), open_gamepad(path):
            pass


class Cameras(threading.Thread):
    """Streams body 7 on the loopback address, trembling as a hand does unless it is `frozen`."""

    def __init__(self):
        super().__init__()
        self.motive = Motive(Mocap(rigid_body=7), 0)
        self.frozen = self.hidden = self.done = False

    def run(self):
        x = 0.0
        while not self.done:
            x = x if self.frozen else (x + 1e-6) % 1e-3
            sample = MocapSample(0.0, (x, 2.0, 1.5), from_rpy(0.0, 1.0, 0.0))
            self.motive.serve(time.monotonic())
            self.motive.stream(None if self.hidden else sample, time.monotonic())
            time.sleep(0.005)


@pytest.fixture
def cameras():
    cameras = Cameras()
    cameras.start()
    yield cameras
    cameras.done = True
    cameras.join()
    cameras.motive.socket.close()


def poll_until(device, seen):
    for _ in range(6000):
        if bool(hand := device.poll(0.0).hand) == seen:
            return hand
        time.sleep(0.005)
    pytest.fail(f"the hand was {'never' if seen else 'still'} seen")


@pytest.mark.parametrize("fault", ["hidden", "frozen"])
def test_a_tracked_hand_is_lost_when_hidden_or_frozen(cameras, fault):
    with open_tracked_hand(Mocap(command_port=cameras.motive.port), 7, None) as device:
        pose = poll_until(device, seen=True).pose
        assert pose.position == pytest.approx((0, 2, 1.5), abs=2e-3)
        assert pose.orientation == pytest.approx(from_rpy(0.0, 1.0, 0.0), abs=1e-6)
        setattr(cameras, fault, True)
        poll_until(device, seen=False)
        setattr(cameras, fault, False)
        poll_until(device, seen=True)


@pytest.mark.slow
def test_a_body_that_is_not_streamed_is_refused(cameras):
    mocap = Mocap(command_port=cameras.motive.port)
    with pytest.raises(InputError, match="no rigid body 8"), open_tracked_hand(mocap, 7, 8):
        pass
