"""The operator's heartbeat, halt and battery warning, with every socket on the loopback address."""

import os
import socket
import struct
from contextlib import closing
from dataclasses import replace

import pytest

from beetle.errors import InputError
from beetle.flight.heartbeat import Listener, Order, make_key, read_key
from beetle.inputs import site_file
from beetle.operator.station import Station
from beetle.operator.teleop.gamepad import Gamepad
from controller.types.rotation import tilt
from hw_interface.clock import Clock
from hw_interface.link import LinkError
from hw_interface.spinal.site import Operator

HERE = "127.0.0.1"
VOLUME = "volume: {low: [-1, -1, 0], high: [1, 1, 2]}\n"


class SetClock(Clock):
    time = 100.0

    def now(self):
        return self.time


def udp():
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.bind((HERE, 0))
    opened.settimeout(5)
    return opened


@pytest.fixture
def config(tmp_path):
    make_key(tmp_path / "operator.key")
    with udp() as free:
        return Operator(HERE, free.getsockname()[1], str(tmp_path / "operator.key"))


class Network:
    """A station and a robot, with a relay between them that keeps what it has passed on."""

    def __init__(self, config):
        self.config, self.clock, self.relay = config, SetClock(), udp()
        self.robot = Listener(config, self.clock)
        self.station = Station(replace(config, port=self.relay.getsockname()[1]), self.clock)
        self.beats, self.replies = [], []

    def to_robot(self, data):
        self.relay.sendto(data, (HERE, self.config.port))
        self.robot.poll(22.9, True)

    def talk(self, rounds=3):
        for _ in range(rounds):
            self.clock.time += 0.05
            self.station.beat()
            beat, self.station_address = self.relay.recvfrom(999)
            self.beats.append(beat)
            self.to_robot(beat)
            self.replies.append(self.relay.recv(999))
            self.relay.sendto(self.replies[-1], self.station_address)

    def next_flight(self):
        self.robot.close()
        self.robot = Listener(self.config, self.clock)


@pytest.fixture
def net(config):
    net = Network(config)
    yield net
    net.robot.close(), net.station.close(), net.relay.close()


def test_the_heartbeat_lasts_for_its_timeout_and_no_replay_prolongs_it(net):
    assert not net.robot.alive
    net.talk()
    assert net.station.line() == "connected; BATTERY LOW, 22.9 V"
    net.clock.time += 0.9
    assert net.robot.alive
    net.clock.time += 0.1
    for data in net.beats + net.replies:
        net.to_robot(data)
    assert not net.robot.alive and net.station.line().startswith("no flight answers")


@pytest.mark.parametrize("order", [Order.LAND, Order.HALT])
def test_an_order_is_for_one_flight(net, order):
    net.talk()
    net.station.give(order)
    net.talk()
    assert net.robot.order is order
    recorded = list(net.beats)
    net.next_flight()
    net.talk()
    for data in recorded:
        net.to_robot(data)
    assert net.robot.alive and net.robot.order is Order.FLY


def test_a_halt_that_no_flight_has_heard_stands(net):
    net.talk()
    net.next_flight()
    net.station.give(Order.HALT)
    net.talk()
    assert net.robot.order is Order.HALT


def test_old_replies_do_not_mislead_the_station(net):
    net.talk()
    recorded = list(net.replies)
    net.next_flight()
    for _ in range(30):
        net.talk(1)
        net.relay.sendto(recorded[-1], net.station_address)
    assert net.robot.alive


def test_no_changed_or_cut_datagram_is_believed_or_answered(net):
    net.talk()
    good = net.beats[-1]
    changed = [good[:i] + bytes([good[i] ^ 2]) + good[i + 1 :] for i in range(len(good))]
    bad = [*changed, *(good[:i] for i in range(len(good))), good + b"x", net.replies[-1]]
    for data in bad:
        net.to_robot(data)
    assert net.robot.rejected == len(bad) and net.robot.order is Order.FLY
    net.relay.setblocking(False)
    with pytest.raises(BlockingIOError):
        net.relay.recv(999)


def press(device, *buttons, value=1):
    os.write(device, b"".join(struct.pack("=IhBB", 0, value, 1, number) for number in buttons))


def test_the_gamepad_lands_on_start_and_halts_on_back_with_start(config):
    device, thumbs = os.pipe2(os.O_NONBLOCK)
    with closing(Station(config, Clock(), pad=Gamepad(device))) as station, udp() as robot:
        station._config = replace(config, port=robot.getsockname()[1])
        orders = []
        for button, value in [(6, 1), (6, 0), (7, 1), (6, 1)]:
            press(thumbs, button, value=value)
            station.beat()
            orders.append(station.order)
    assert orders == [Order.FLY, Order.FLY, Order.LAND, Order.HALT]
    os.close(device), os.close(thumbs)


@pytest.fixture
def station(board, config, tmp_path):
    """It beats as the emulator steps, while `running`."""
    (tmp_path / "site.yaml").write_text(site_file.dump(replace(board.site, operator=config)))
    keys, keyboard = os.pipe()
    clock, step = Clock(), board.step
    clock.now = board.clock.now
    with closing(Station(config, clock, keys)) as station:
        station.running, station.type = True, lambda text: os.write(keyboard, text)
        board.step = lambda: (step(), station.running and board.steps % 10 == 0 and station.beat())
        yield station
    os.close(keys), os.close(keyboard)


@pytest.mark.slow
@pytest.mark.parametrize("end", ["operator_lost", "interrupted"])
def test_silence_and_the_land_key_land_the_robot(board, fly, station, end):
    def act(tick):
        if tick.scored:
            station.type(b"l") if end == "interrupted" else setattr(station, "running", False)

    assert fly("hover", progress=act).end == end
    truth = board.robot.truth
    assert truth.cog[2] < 0.13 and tilt(truth.tool.orientation) < 0.05 and not board.robot.crashed


def test_the_stations_kill_key_stops_the_motors(board, fly, station):
    result = fly("hover", progress=lambda tick: board.firmware.armed and station.type(b" "))
    assert result.notes == ("killed: the operator halted the robot; disarmed",)


def test_without_a_heartbeat_it_never_arms(board, fly, station):
    station.running = False
    with pytest.raises(LinkError, match=r"^no_operator: .*beetle board heartbeat"):
        fly("hover")
    assert not board.firmware.servo_torque


def test_a_station_with_another_key_is_no_operator(board, fly, station, tmp_path):
    (tmp_path / "operator.key").write_text("ab" * 32)
    station.type(b" ")
    with pytest.raises(LinkError, match=r"^no_operator: .*not signed with this key"):
        fly("hover")


@pytest.mark.parametrize(
    ("operator", "words"),
    [
        ("{address: 0.0.0.0}", "robot's computer"),
        ("{address: vim4}", "IPv4"),
        ("{port: 15100}", "address"),
        ("{address: 127.0.0.1, timeout_s: 1000}", "0.3 to 5"),
    ],
)
def test_a_bad_operator_is_refused(tmp_path, operator, words):
    (tmp_path / "site.yaml").write_text(f"{VOLUME}operator: {operator}")
    with pytest.raises(InputError, match=words):
        site_file.find(tmp_path / "site.yaml")


def test_the_key_lies_beside_the_site_file_private_and_is_never_overwritten(tmp_path):
    (tmp_path / "site.yaml").write_text(VOLUME + "operator: {address: 127.0.0.1}")
    path = tmp_path / "operator.key"
    assert site_file.find(tmp_path / "site.yaml").operator.key_file == str(path)
    make_key(path)
    key = read_key(path)
    assert path.stat().st_mode & 0o077 == 0
    with pytest.raises(InputError, match="exists"):
        make_key(path)
    path.write_text(f" {key.hex().upper()}\r\n\r\n", "utf-16")
    assert read_key(path) == key
    path.write_text("secret")
    with pytest.raises(InputError, match="64 hexadecimal"):
        read_key(path)


def test_a_half_empty_battery_is_warned_of_before_arming_and_in_flight(board, fly, capsys):
    exchange, said = board.robot.exchange, []
    board.robot.exchange = lambda command: replace(exchange(command), volts=22.8)

    def watch(tick):
        if not said:
            said.append(capsys.readouterr().err)
        if board.firmware.armed:
            raise KeyboardInterrupt

    before, flying, _ = fly("hover", progress=watch).notes
    assert "22.8 V" in before and before in said[0] and flying.endswith("land soon")
