"""The process in which a motion-capture library runs, so that it cannot hold up the flight.

`motioncapture` connects without releasing the GIL, waits for a frame without a time limit, and
spins once its server has gone. So each connection is made in a fork, which SIGALRM ends when frames
stop, and then the next fork connects. Both processes end once nobody listens.

Run as a script with SYSTEM HOST PORT BODY, and a socket as standard input. It imports nothing of
beetle's, and sends one JSON object for each frame or problem.
"""

import asyncio
import importlib
import json
import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from math import isfinite
from typing import Any
from xml.etree import ElementTree

LIBRARIES = {"vicon": "motioncapture", "vrpn": "motioncapture", "qualisys": "qtm_rt"}
_CONNECT_SECONDS = 5.0  # until the first frame
_SILENT_SECONDS = 1.0  # between two frames
_RETRY_SECONDS = 0.25
_QTM_PROTOCOL = "1.19"  # an old one, which the QTM of most labs speaks

BodyPose = tuple[Sequence[float], Sequence[float]]  # in metres; (w, x, y, z), from body to world
# Takes the bodies in view, and the frame's time in seconds on the server's clock, or 0.
OnFrame = Callable[[Mapping[str, BodyPose], float], None]


def _read_motioncapture(system: str, host: str, port: int, on_frame: OnFrame) -> None:
    import motioncapture

    # The library would try for ever, and not say why.
    socket.create_connection((host, port)).close()
    # Without tcp://, VRPN has the server connect back to this computer, which firewalls refuse.
    address = f"{'tcp://' * (system == 'vrpn')}{host}:{port}"
    # "pointclout" is the library's spelling.
    cameras = motioncapture.connect(system, {"hostname": address, "enable_pointclout": "0"})
    while True:
        cameras.waitForNextFrame()
        bodies = {
            name: (body.position.tolist(), [getattr(body.rotation, part) for part in "wxyz"])
            for name, body in cameras.rigidBodies.items()
        }
        if bodies or system != "vrpn":  # there the call returns every 10 ms, with or without news
            on_frame(bodies, 0.0)


async def _read_qualisys(host: str, port: int, on_frame: OnFrame) -> None:
    """By Qualisys' own library. `motioncapture` reads Euler angles, whose order a lab can change
    in QTM, and gives no time stamps.
    """
    import qtm_rt
    from scipy.spatial.transform import Rotation

    packets: asyncio.Queue[Any] = asyncio.Queue()
    qtm = await qtm_rt.connect(
        host, port, _QTM_PROTOCOL, on_disconnect=lambda _: packets.put_nowait(None)
    )
    if qtm is None:
        raise ConnectionError("no connection")
    settings = ElementTree.fromstring(await qtm.get_parameters(["6d"]))
    names = [(body.findtext("Name") or "").strip() for body in settings.iterfind("*/Body")]
    await qtm.stream_frames(components=["6d"], on_packet=packets.put_nowait)
    while packet := await packets.get():
        _, found = packet.get_6d() or (None, [])
        if len(found) != len(names):
            raise ValueError("the list of rigid bodies has changed")
        bodies: dict[str, BodyPose] = {}
        for name, (millimetres, (columns,)) in zip(names, found, strict=True):
            if isfinite(sum(millimetres) + sum(columns)):  # a hidden body is NaN
                x, y, z, w = Rotation.from_matrix([columns[row::3] for row in range(3)]).as_quat()
                bodies[name] = ([value / 1000 for value in millimetres], (w, x, y, z))
        on_frame(bodies, packet.timestamp * 1e-6)
    raise ConnectionError("the server closed the connection")


def _send(beetle: socket.socket, **message: object) -> None:
    try:
        beetle.send(json.dumps(message).encode(), socket.MSG_DONTWAIT)
    except BlockingIOError:
        pass  # beetle is not reading, as at its prompt
    except OSError:
        os._exit(0)


def _describe(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__)[:200]


def _connection(beetle: socket.socket, system: str, host: str, port: int, body: str) -> None:
    def on_frame(bodies: Mapping[str, BodyPose], stamp: float) -> None:
        arrival, tracked = time.monotonic(), [name[:100] for name in bodies][:20]
        signal.setitimer(signal.ITIMER_REAL, _SILENT_SECONDS)
        _send(beetle, arrival=arrival, stamp=stamp, tracked=tracked, pose=bodies.get(body))

    signal.setitimer(signal.ITIMER_REAL, _CONNECT_SECONDS)
    try:
        if system == "qualisys":
            asyncio.run(_read_qualisys(host, port, on_frame))
        else:
            _read_motioncapture(system, host, port, on_frame)
    except Exception as error:
        _send(beetle, problem=_describe(error))
    finally:
        os._exit(0)


def _relay(beetle: socket.socket, system: str, host: str, port: int, body: str) -> None:
    # Under `chrt`, a library that spins would otherwise take turns with the control loop.
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    with suppress(ImportError):  # once for all forks, which report it if it fails
        importlib.import_module(LIBRARIES[system])
        importlib.import_module("scipy.spatial.transform" if system == "qualisys" else "numpy")
    _send(beetle, problem="no frames arrive")
    while True:
        if not (fork := os.fork()):
            _connection(beetle, system, host, port, body)
        if status := os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1]):
            crash = f"its library crashed with status {status}"
            _send(beetle, problem="no frames arrive" if status == -signal.SIGALRM else crash)
        with suppress(
            BlockingIOError
        ):  # beetle sends nothing, so this returns only once it has gone
            beetle.recv(1, socket.MSG_DONTWAIT)
            return
        time.sleep(_RETRY_SECONDS)


if __name__ == "__main__":
    _relay(socket.socket(fileno=0), sys.argv[1], sys.argv[2], int(sys.argv[3]), sys.argv[4])
