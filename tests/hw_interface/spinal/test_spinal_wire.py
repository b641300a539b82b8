"""Frames and messages, against bytes from the real rosserial code."""

import json
import os
import random
import select
import struct
import tty

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hw_interface.clock import Clock
from hw_interface.spinal.board import Board
from hw_interface.spinal.emulator.firmware import Forbidden
from hw_interface.spinal.motors import MotorRow, MotorTable
from hw_interface.spinal.protocol import messages as m
from hw_interface.spinal.protocol.endpoints import Receive, Send
from hw_interface.spinal.protocol.framing import Frame, Parser, encode


@pytest.fixture(scope="module")
def golden(shared):
    return json.loads((shared / "spinal-vectors.json").read_text())


def ns(stamp):
    return stamp["secs"] * 10**9 + stamp["nsecs"]


def single(values):
    return struct.unpack(f"{len(values)}f", struct.pack(f"{len(values)}f", *values))


def table(f):
    rows = (
        MotorRow(*single([r["voltage"], r["max_thrust"]]), single(r["polynominal"]))
        for r in f["motor_info"]
    )
    return MotorTable(*single([f["min_pwm"], f["max_pwm"], f["force_landing_thrust"]]), tuple(rows))


MESSAGES = {
    "rosserial_msgs/TopicInfo": lambda f: m.TopicInfo(*f.values()),
    "rosserial_msgs/Log": lambda f: m.Log(f["level"], f["msg"]),
    "spinal/SetControlModeResponse": lambda f: m.ModeReply(f["is_success"]),
    "spinal/PwmInfo": table,
    "spinal/UavInfo": lambda f: m.UavInfo(*f.values()),
    "spinal/FlightConfigCmd": lambda f: m.Config(f["cmd"]),
    "std_msgs/UInt8": lambda f: m.Config(f["data"]),
    "spinal/FourAxisCommand": lambda f: m.Thrusts(single(f["base_thrust"])),
    "spinal/ServoControlCmd": lambda f: m.ServoTargets(tuple(f["angles"]), tuple(f["index"])),
    "spinal/ServoTorqueCmd": lambda f: m.ServoTorque(*map(tuple, f.values())),
    "spinal/ServoStates": lambda f: m.Servos(
        ns(f["stamp"]), tuple(m.Servo(*s.values()) for s in f["servos"])
    ),
    "spinal/Imu": lambda f: m.Imu(ns(f["stamp"]), *map(single, list(f.values())[1:])),
    "spinal/ESCTelemetryArray": lambda f: m.Escs(
        ns(f["stamp"]), tuple(m.Esc(*f[f"esc_telemetry_{i}"].values()) for i in (1, 2, 3, 4))
    ),
    "std_msgs/Float32": lambda f: m.Battery(*single([f["data"]])),
    "spinal/Pwms": lambda f: m.Pwms(tuple(f["motor_value"])),
}
# The host needs no class for these.
PLAIN = {
    "std_msgs/Time": lambda f: m.pack_time(ns(f["data"])),
    "spinal/SetControlModeRequest": lambda f: bytes(f.values()),
    "spinal/ServoTorqueStates": lambda f: m.pack_array("B", f["torque_enable"]),
    "geometry_msgs/Vector3Stamped": lambda f: (
        bytes(4)
        + m.pack_time(ns(f["header"]["stamp"]))
        + m.pack_array("B", b"")
        + struct.pack("<3d", *f["vector"].values())
    ),
}


def test_every_golden_frame_in_both_directions(golden):
    for vector in golden["vectors"] + golden["empty_frames"]:
        frame = Frame(vector["topic_id"], bytes.fromhex(vector.get("payload_hex", "")))
        assert encode(*frame).hex() == vector["frame_hex"]
        assert Parser().feed(bytes.fromhex(vector["frame_hex"])) == [frame]


def test_every_golden_payload_in_both_directions(golden):
    for vector in golden["vectors"]:
        payload = bytes.fromhex(vector["payload_hex"])
        if vector["type"] in PLAIN:
            assert PLAIN[vector["type"]](vector["fields"]) == payload
            continue
        message = MESSAGES[vector["type"]](vector["fields"])
        assert message.pack() == payload
        assert type(message).unpack(payload) == message
        for wrong in (payload[:-1], payload + b"\0"):
            with pytest.raises(ValueError, match="bytes too"):
                type(message).unpack(wrong)


def test_the_default_motor_table_is_the_labs(golden):
    (vector,) = (v for v in golden["vectors"] if v["topic"] == "motor_info")
    assert MotorTable().pack().hex() == vector["payload_hex"]


def test_names_and_md5_sums_are_the_firmwares(golden):
    keys = ("announced_on", "topic_name", "message_type", "md5sum")
    announced = {tuple(endpoint[key] for key in keys) for endpoint in golden["endpoints"]}
    assert {endpoint.value for endpoint in (*Send, *Receive, *Forbidden)} <= announced


def test_the_host_has_no_word_for_the_dangerous_topics():
    assert {endpoint.topic for endpoint in Send} == {
        "uav_info",
        "flight_config_cmd",
        "four_axes/command",
        "motor_info",
        "set_control_mode",
        "servo/target_states",
        "servo/torque_enable",
    }


@pytest.mark.parametrize("seed", range(20))
def test_the_parser_finds_every_whole_frame_among_noise_and_cuts(seed):
    rng = random.Random(seed)
    stream, whole, damaged = b"", [], 0
    for _ in range(200):
        parts = rng.choices([b"\xff\xfe", b"\xff", rng.randbytes(7)], k=rng.randrange(12))
        frame = Frame(rng.randrange(200), rng.randbytes(4) + b"".join(parts))
        data = encode(*frame)
        match rng.randrange(6):
            case 0:
                stream += data[: rng.randrange(1, len(data) - 1)]
                damaged += 1
            case 1:
                stream += data[:-1] + bytes([data[-1] ^ 1 << rng.randrange(8)])
            case 2:
                stream += rng.randbytes(rng.randrange(30)) + rng.choice([b"\xff", b"\xff\xfe"])
            case _:
                stream += data
                whole.append(frame)
    stream += bytes(1100)
    parser, found, at = Parser(), [], 0
    while at < len(stream):
        size = rng.randrange(1, 90)
        found += parser.feed(stream[at : at + size])
        at += size
    # One cut frame in 256 passes its 8-bit checksum, and swallows what lay within its length.
    false = [frame for frame in found if frame not in whole]
    lost = [frame for frame in whole if frame not in found]
    assert len(false) <= 3 and len(lost) <= 3 * len(false)
    assert [frame for frame in found if frame in whole] == [f for f in whole if f not in lost]
    assert parser.bad_frames >= damaged / 2 and not parser.pending


@given(st.binary(max_size=200), st.binary(max_size=60))
def test_the_parser_recovers_from_anything(noise, payload):
    parser = Parser()
    parser.feed(noise + bytes(1032))
    assert parser.feed(encode(152, payload)) == [Frame(152, payload)]


@given(st.binary(max_size=80))
def test_unpacking_fails_only_with_value_error(payload):
    kinds = (m.TopicInfo, m.Log, m.Config, m.Imu, m.Servos, m.Escs, m.Pwms, m.Thrusts, MotorTable)
    for kind in kinds:
        try:
            assert isinstance(kind.unpack(payload), kind)
        except ValueError as error:
            assert str(error)


@pytest.mark.parametrize(
    ("volts", "newtons", "pwm"),
    [(25.09, 0, 1038), (25.09, 7.44, 1388), (25.09, 30, 1800), (23.0, 7.44, 1427)],
)
def test_the_thrust_table_gives_the_firmwares_worked_values(volts, newtons, pwm):
    assert MotorTable().duties([newtons] * 4, volts)[0] * 2000 == pytest.approx(pwm, abs=1.5)


@given(st.floats(20, 25.2), st.floats(0.01, 16))
def test_a_motor_that_obeys_the_table_makes_the_thrust_asked_for(volts, newtons):
    motors = MotorTable()
    duty = motors.duties([newtons] * 4, volts)[0]
    assert motors.thrust(duty, volts) == pytest.approx(newtons, abs=1e-4)


def test_one_thrust_over_the_ceiling_shrinks_all_four():
    motors = MotorTable()
    duties = motors.duties([2 * 18.7075, 10, 10, 10], 21.4)
    assert motors.thrust(duties[1], 21.4) == pytest.approx(5, abs=1e-4)


def test_a_host_speaks_the_golden_bytes_to_a_board_that_is_not_our_emulator(golden):
    """The whole negotiation table with the firmware's own ids, then every golden frame."""
    far, near = os.openpty()
    tty.setraw(near)
    host = Board(os.ttyname(near), Clock())
    for endpoint in golden["endpoints"]:
        kind, *info = endpoint.values()
        os.write(far, encode(kind, m.TopicInfo(*info).pack()))
    assert host.connect(30) == [] and host.firmware_problems() == []

    sends, receives = ({e.topic: e for e in kind} for kind in (Send, Receive))
    expected = []
    for vector in golden["vectors"]:
        frame, topic = bytes.fromhex(vector["frame_hex"]), vector["topic"]
        if vector["direction"] == "host_to_board" and topic in sends:
            assert host.frame(sends.pop(topic), bytes.fromhex(vector["payload_hex"])) == frame
        elif vector["direction"] == "board_to_host" and topic:
            os.write(far, frame)
            if topic in receives:
                expected.append(MESSAGES[vector["type"]](vector["fields"]))
    heard = []
    while len(heard) < len(expected) and select.select([near], [], [], 30)[0]:
        heard += host.poll()
    assert heard == expected and len(heard) == len(Receive) and not sends
    host.port.close(), os.close(far), os.close(near)
