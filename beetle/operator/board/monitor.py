"""Watching the robot. Only topic requests and time replies go to the board."""

import json
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import ExitStack
from math import degrees, inf, isfinite
from typing import Any

from rich.live import Live
from rich.table import Table
from rich.text import Text

from beetle.inputs.site_file import EMULATOR_SITE
from controller.types.rotation import to_rpy
from controller.types.signals import MocapSample, OdometrySample
from hw_interface.clock import Clock
from hw_interface.spinal.board import Board, Message
from hw_interface.spinal.pose_sources import PoseSources
from hw_interface.spinal.protocol.messages import Battery, Escs, Imu, Log, Pwms, Servos
from hw_interface.spinal.site import Site

Record = dict[str, Any]
Row = tuple[str, str, str, int]  # label, kind, key and decimals

_LEVELS = ("debug", "info", "warning", "error", "fatal")
_ROWS = (
    ("acceleration (m/s²)", "imu", "acc", 2),
    ("body rate (rad/s)", "imu", "gyro", 3),
    ("servo angle (rad)", "servos", "angles", 3),
    ("servo position (ticks)", "servos", "ticks", 0),
    ("servo temperature (°C)", "servos", "celsius", 0),
    ("servo error bits", "servos", "errors", 0),
    ("rotor speed (rpm)", "rotors", "rpm", 0),
    ("ESC voltage (V)", "rotors", "volts", 2),
    ("motor duty (0.5 is off)", "motors", "duty", 3),
    ("battery (V)", "battery", "volts", 2),
)
_MOCAP_ROWS = (
    ("IMU position (m)", "mocap", "position", 3),
    ("roll, pitch, yaw (°)", "mocap", "rpy_deg", 1),
)
_ODOMETRY_ROWS = (
    ("odometry position (m)", "odometry", "position", 3),
    ("odometry attitude (°)", "odometry", "rpy_deg", 1),
    ("odometry age (s)", "odometry", "age", 3),
)
_SILENT_SECONDS = 0.5


def _record(message: Message, site: Site) -> Record | None:
    match message:
        case Imu():
            return {"kind": "imu", "acc": message.acc, "gyro": message.gyro}
        case Servos(servos=servos):
            return {
                "kind": "servos",
                "angles": [site.servo_angle(s.number % 4, s.tick) for s in servos],
                "ticks": [servo.tick for servo in servos],
                "celsius": [servo.celsius for servo in servos],
                "errors": [servo.error for servo in servos],
            }
        case Escs(escs=escs):
            return {
                "kind": "rotors",
                "rpm": [esc.rpm for esc in escs],
                "volts": [esc.centivolts / 100 for esc in escs],
                "stale": [bool(esc.crc_error) for esc in escs],
            }
        case Battery():
            return {"kind": "battery", "volts": message.volts}
        case Pwms():
            return {"kind": "motors", "duty": [value / 2000 for value in message.values]}
        case Log():
            return {"kind": "log", "level": _LEVELS[min(message.level, 4)], "text": message.text}
    return None


def _pose_record(kind: str, pose: MocapSample | OdometrySample) -> Record:
    rpy = [degrees(angle) for angle in to_rpy(pose.orientation)]
    return {"kind": kind, "position": pose.position, "rpy_deg": rpy}


class Monitor(ExitStack):
    """Poses are watched only if there is a site to say where they come from."""

    def __init__(self, port: str, site: Site | None, clock: Clock | None = None) -> None:
        super().__init__()
        self._site = site or EMULATOR_SITE
        self._clock = clock or Clock()
        with ExitStack() as opened:
            self._poses = PoseSources(site, self._clock) if site else None
            if self._poses:
                opened.callback(self._poses.close)
            self._board = Board(port, self._clock)
            opened.callback(self._board.port.close)
            self._early = self._board.connect()
            self.push(opened.pop_all())
        self._last_mocap = self._last_odometry = -inf

    def problems(self) -> list[str]:
        board = self._board
        found = [f"firmware: {problem}" for problem in board.firmware_problems()]
        if corruption := board.corruption():
            found.append(corruption)
        if self._poses:
            since = self._clock.now() - _SILENT_SECONDS
            troubles = self._poses.troubles(self._last_mocap > since, self._last_odometry > since)
            found += [f"{source}: {why}" for source, why in troubles.items()]
        return found

    def batches(self, seconds: float) -> Iterator[list[Record]]:
        """At least ten a second, empty if nothing came."""
        clock, sources = self._clock, self._poses
        end = clock.now() + seconds
        messages = self._early
        while True:
            batch = [record for message in messages if (record := _record(message, self._site))]
            mocap, odometry = sources.poll() if sources else ([], [])
            for pose in mocap:
                self._last_mocap = clock.now()
                batch.append(_pose_record("mocap", pose))
            for sample in odometry:
                self._last_odometry = now = clock.now()
                batch.append(_pose_record("odometry", sample) | {"age": now - sample.time})
            yield batch
            if clock.now() >= end:
                return
            files = [self._board.port.fileno(), *(sources.filenos() if sources else ())]
            clock.wait(files, min(end, clock.now() + 0.1))
            messages = self._board.poll()

    def print_json(self, seconds: float) -> None:
        for batch in self.batches(seconds):
            if batch:
                print("\n".join(json.dumps(_finite(record)) for record in batch), flush=True)

    def show_table(self, seconds: float) -> None:
        latest: dict[str, Record] = {}
        arrivals: defaultdict[str, deque[float]] = defaultdict(deque)
        logs: deque[str] = deque(maxlen=5)
        rows = [*_ROWS, *(_MOCAP_ROWS if self._site.mocap.system != "none" else ())]
        rows += _ODOMETRY_ROWS if self._site.odometry_port else ()
        start = drawn = self._clock.now()
        with Live(auto_refresh=False) as live:
            for batch in self.batches(seconds):
                now = self._clock.now()
                for record in batch:
                    latest[record["kind"]] = record
                    arrivals[record["kind"]].append(now)
                    if record["kind"] == "log":
                        logs.append(f"board {record['level']}: {record['text']!r}")
                if now - drawn >= 0.2:
                    drawn = now
                    for times in arrivals.values():
                        while times and times[0] < now - 2:
                            times.popleft()
                    rates = {kind: len(t) / min(2, now - start) for kind, t in arrivals.items()}
                    live.update(
                        _table(rows, latest, rates, [*logs, *self.problems()]), refresh=True
                    )
        if not live.console.is_terminal:
            print()  # rich leaves the last line open


def _table(
    rows: list[Row], latest: dict[str, Record], rates: dict[str, float], notes: list[str]
) -> Table:
    table = Table("", caption=Text("\n".join(notes)), caption_justify="left", box=None)
    for heading in ("1 / x", "2 / y", "3 / z", "4", "Hz"):
        table.add_column(heading, justify="right", min_width=7)
    for label, kind, key, decimals in rows:
        rate = rates.get(kind, 0.0)
        values = latest[kind][key] if rate else ()  # an old reading must not pass for a live one
        cells = [f"{v:.{decimals}f}" for v in ([values] if isinstance(values, float) else values)]
        table.add_row(label, *(cells + [""] * 4)[:4], f"{rate:.0f}" if rate else "no data")
    return table


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
