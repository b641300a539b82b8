"""`--live` under real WebSocket clients of Foxglove's protocol: good, slow and vanished."""

import json
import os
import re
import signal
import socket
import struct
from collections import defaultdict
from contextlib import ExitStack, closing, suppress
from urllib.request import ProxyHandler, build_opener

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import beetle
from beetle.flight import pace
from beetle.log.tick_messages import TICK
from beetle.side_process import SideProcess
from beetle.viz.viewers import protocol
from beetle.viz.viewers.layout import layout
from beetle.viz.viewers.live import live_address

OLD, NEW = "foxglove.websocket.v1", "foxglove.sdk.v1"
HOP = "path: [{t: 0, position: [0, 0, 0.8]}, {t: 2, position: [0.3, 0, 0.8]}]\nworld: valve\n"


class Viewer:
    def __init__(self, connection):
        self.socket = connection
        self.info, self.channels = self.text(), {c["id"]: c for c in self.text()["channels"]}
        self.messages, self.times = defaultdict(list), []

    def text(self):
        while not isinstance(frame := self.socket.recv(120), str):
            self._note(frame)
        return json.loads(frame)

    def subscribe(self):
        """To all. The answer to a request that is refused shows that the server has seen this."""
        wanted = [{"id": 100 + number, "channelId": number} for number in self.channels]
        self.socket.send(json.dumps({"op": "subscribe", "subscriptions": wanted}))
        self.socket.send(json.dumps({"op": "advertise", "channels": []}))
        assert "read-only" in self.text()["message"]

    def read(self, until):
        with suppress(ConnectionClosed):
            while not until():
                self._note(self.socket.recv(120))
        assert until()

    def read_to(self, tick):
        self.read(lambda: self.times and self.times[-1] == round(tick.time * 1e9))

    def _note(self, frame):
        if frame[0] == 2:
            self.times.append(struct.unpack("<Q", frame[1:])[0])
        else:
            subscription, stamp = struct.unpack("<IQ", frame[1:13])
            topic = self.channels[subscription - 100]["topic"]
            self.messages[topic].append((stamp / 1e9, json.loads(frame[13:])))


@pytest.fixture
def join():
    with ExitStack() as stack:

        def open_viewer(port, offers=(OLD, NEW)):
            options = {
                "proxy": None,
                "open_timeout": 120,
                "close_timeout": 0,
                "max_queue": 1,
                "ping_interval": None,
            }
            connection = connect(f"ws://127.0.0.1:{port}", subprotocols=offers, **options)
            return Viewer(stack.enter_context(connection))

        yield open_viewer


@pytest.fixture
def unpaced(monkeypatch):
    waits = []
    monkeypatch.setattr(pace, "sleep", waits.append)
    return waits


def port_in(text):
    return int(re.search(r"live view: ws://127\.0\.0\.1:(\d+) ", text)[1])


@pytest.mark.slow
def test_a_viewer_gets_what_the_log_holds_beside_a_slow_and_a_vanished_one(
    write, unpaced, join, capsys, topics
):
    viewers = []

    def watch(tick):
        if not viewers:
            port = port_in(capsys.readouterr().err)
            viewers.extend(join(port) for _ in range(3))
            for viewer in viewers:
                viewer.subscribe()
        elif tick.scored and len(viewers) == 3:
            gone = viewers.pop().socket.socket
            gone.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            gone.shutdown(socket.SHUT_RDWR)
        viewers[0].read_to(tick)  # the second never reads

    result = beetle.run(write("hop.yaml", HOP), live="0", progress=watch, report=False)
    assert result.passed and not result.notes and len(unpaced) == round(result.sim_seconds * 100)
    seen, logged = viewers[0].messages, topics(result.folder / "flight.mcap")
    viewers[0].read(lambda: "passed" in seen["/events"][-1][1]["message"])
    assert viewers[0].info["capabilities"] == ["time"]
    assert set(seen) == set(logged)
    for topic in set(logged) - {"/paths", "/world", "/tf"}:  # which a log makes with hindsight
        assert seen[topic] == logged[topic], topic
    for (_, live), (_, kept) in zip(seen["/tf"], logged["/tf"], strict=True):
        assert all(one in live["transforms"] for one in kept["transforms"])
    asked = seen["/paths"][-1][1]["entities"][0]["lines"][0]["points"]
    assert asked[-1]["x"] == pytest.approx(0.3, abs=0.02)
    assert result.rmse == beetle.run("hop.yaml", out=None).rmse


@pytest.mark.slow
def test_a_simulation_serves_late_viewers_through_resets_and_outlives_its_server(
    write, unpaced, join, capsys
):
    with beetle.Simulation(write("hop.yaml", HOP), live="127.0.0.1:0") as simulation:
        port, first = port_in(capsys.readouterr().err), simulation.reset()
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/layout.json") as page:
            assert page.read() == layout(4)
        assert join(port, [NEW]).socket.subprotocol == NEW
        viewer = join(port, [OLD])
        viewer.subscribe()
        viewer.read(lambda: viewer.messages["/robot"] and len(viewer.messages["/events"]) > 3)
        viewer.read_to([simulation.step() for _ in range(20)][-1])
        simulation.reset()
        viewer.read_to(first)
        viewer.read(lambda: len(viewer.messages["/robot"]) == 2)

        server = simulation._view._server.process
        os.kill(server.pid, signal.SIGSTOP)
        for _ in range(100):  # more than the socket holds
            simulation.step()
        server.kill()
        assert simulation.finish().passed


def test_a_viewer_that_falls_behind_loses_its_backlog_and_gets_the_scene_again():
    scene = "/robot", "foxglove.SceneUpdate"
    broadcast, viewer = protocol.Broadcast("", [scene, TICK]), protocol._Viewer()
    broadcast._viewers.add(viewer)
    broadcast.publish(scene, 0, b"shapes")
    wanted = [{"id": number, "channelId": number} for number in (1, 2)]
    broadcast._obey(viewer, {"op": "subscribe", "subscriptions": wanted})
    for stamp in range(10 * protocol.BACKLOG_MESSAGES):
        broadcast.set_time(stamp)
        broadcast.publish(TICK, stamp, b"{}")
    assert len(viewer.queue) < protocol.BACKLOG_MESSAGES + 5
    assert sum(frame.endswith(b"shapes") for frame in viewer.queue) == 1


def test_a_side_process_that_reads_nothing_bounds_its_backlog_and_makes_nobody_wait(
    write, monkeypatch, tmp_path
):
    main = "lambda _, flight: (flight.send('here'), __import__('time').sleep(600))"
    write("deaf.py", f"from beetle.side_process import serve\nserve({main})\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    side = SideProcess("deaf", (), "the test")
    try:
        sent = sum(not side.send(bytes(100_000)) for _ in range(1000) if side.has_room())
        assert side.greeting == "here" and side.alive and 40 < sent < 100
    finally:
        side.process.kill()
        side.close()


def test_a_message_larger_than_the_socket_arrives_though_no_other_follows(
    write, monkeypatch, tmp_path, until
):
    main = "lambda _, flight: (flight.send('here'), flight.send(len(flight.receive())))"
    write("echo.py", f"from beetle.side_process import serve\nserve({main})\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with closing(SideProcess("echo", (), "the test")) as side:
        side.send(bytes(3_000_000))
        assert until(lambda: side.receive(1)) == [3_000_000]


def test_a_port_in_use_is_refused_before_the_flight(command, write, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, error = command("run", "hover", "--live-at", taken.getsockname()[1])
    assert status == 2 and "Address already in use" in error and error.count("\n") == 1
    assert not list(tmp_path.rglob("*.mcap"))


def test_the_address_is_loopback_unless_another_is_named():
    texts = True, "9000", ":9000", "ws://localhost:9000/", "192.0.2.2", False
    wanted = [("127.0.0.1", 8765), *[("127.0.0.1", 9000)] * 3, ("192.0.2.2", 8765), None]
    assert list(map(live_address, texts)) == wanted
    for text in ("", "65536", "robot:1", "127.0.0.1:x"):
        with pytest.raises(beetle.InputError, match="IPv4:PORT"):
            live_address(text)


def test_real_time_waits_for_each_tick_and_starts_anew_after_a_stall_or_a_restore(monkeypatch):
    wall = [100.0]
    monkeypatch.setattr(pace, "monotonic", lambda: wall[0])
    monkeypatch.setattr(pace, "sleep", lambda seconds: wall.__setitem__(0, wall[0] + seconds))
    clock = pace.RealTime()

    def takes(first, ticks):
        begun = wall[0]
        for tick in range(first, first + ticks + 1):
            clock.wait_for(tick / 100)
        return wall[0] - begun

    assert takes(0, 100) == pytest.approx(1)
    wall[0] += 60
    assert takes(100, 100) == pytest.approx(0.9)
    assert (takes(0, 50), takes(900, 50)) == pytest.approx((0.5, 0.5))
