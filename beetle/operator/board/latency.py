"""Times a whole flight in real time: pyserial, UDP, controller and log, against the emulator."""

import multiprocessing
import os
import signal
import tempfile
import time
from array import array
from contextlib import closing
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.operated_link import OperatedLink
from beetle.flight.preparation import Setup, prepare
from beetle.flight.runner import execute
from beetle.inputs import site_file
from beetle.operator.board.deadline import MISSED_LIMIT_PERCENT as MISSED_LIMIT_PERCENT
from beetle.operator.board.emulation import simulated_robot
from controller.types.signals import TICK, Command, ImuSample
from hw_interface.spinal.board import Message
from hw_interface.spinal.emulator.server import Emulator
from hw_interface.spinal.protocol.messages import Imu

LATENCY_LIMIT_MS = 5.0
GROWTH_LIMIT_MB = 10.0
_WRAP = 16.0  # seconds; so that a float32 holds the time to a microsecond


@dataclass(frozen=True)
class Timing:
    end: str
    commands: int
    latency_median_ms: float
    latency_p99_ms: float
    latency_max_ms: float
    missed: int
    missed_percent: float
    memory_start_mb: float
    memory_end_mb: float
    load_average: tuple[float, float, float]
    cores: int
    host_faults: dict[str, int]

    @property
    def passed(self) -> bool:
        return (
            self.end == "completed"
            and self.latency_p99_ms < LATENCY_LIMIT_MS
            and self.missed_percent < MISSED_LIMIT_PERCENT
            and self.memory_end_mb - self.memory_start_mb < GROWTH_LIMIT_MB
            and not self.host_faults
        )


class _StampingEmulator(Emulator):
    """The unused magnetometer field carries the moment of sending, on the machine's own clock."""

    def measure_imu(self, sample: ImuSample) -> Imu:
        return replace(super().measure_imu(sample), magnetic=(time.monotonic() % _WRAP, 0.0, 0.0))


class _TimedLink(OperatedLink):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.latencies, self.departures, self.memory = array("f"), array("d"), array("f")
        self._sent: list[float] = []

    def _note(self, message: Message) -> None:
        super()._note(message)
        if isinstance(message, Imu):
            self._sent.append(message.magnetic[0])

    def _send(self, command: Command) -> None:
        super()._send(command)
        if self._armed:
            now = time.monotonic()
            self.departures.append(now)
            if self._sent:
                # From the sample that should have ended the tick: a late host has newer ones.
                self.latencies.append((now - self._sent[:2][-1]) % _WRAP)
            if len(self.departures) % 100 == 0:
                pages = int(Path("/proc/self/statm").read_text().split()[1])
                self.memory.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
        self._sent.clear()


def _emulate(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the robot must be there to be landed
    with (
        simulated_robot() as robot,
        closing(_StampingEmulator(robot, site_file.EMULATOR_SITE)) as e,
    ):
        pipe.send(site_file.dump(e.site))
        e.run(lambda: e.steps % 20 == 0 and pipe.poll())
        pipe.send(dict(e.firmware.host_faults))


def measure(seconds: float, tuning: str) -> Timing:
    """Cartwheels for `seconds`. Take-off and landing are timed too."""
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    emulator = context.Process(target=_emulate, args=(far_end,), daemon=True)
    emulator.start()
    far_end.close()
    try:
        with tempfile.TemporaryDirectory(prefix="beetle-") as scratch:
            site = Path(scratch, "site.yaml")
            site.write_text(pipe.recv())
            path = {"path.1.t": seconds, "path.1.turn_deg": [0, 0, 12 * seconds]}
            backend = Backend("spinal", site=site, yes=True)
            setup = prepare("cartwheel", backend=backend, tuning=tuning, set=path)
            link = _TimedLink(setup)
            result = execute(setup, Path(scratch, "flight"), report=False, link=link)
        pipe.send("stop")
        faults = pipe.recv()
    except EOFError:
        raise InputError("the emulator's process has ended") from None
    finally:
        emulator.kill()
        emulator.join()
    if not link.memory:
        raise InputError(f"nothing was timed: the flight ended at once, with {result.end}")
    median, p99, most = np.percentile(link.latencies, [50, 99, 100]) * 1e3
    missed = int(np.maximum(np.round(np.diff(link.departures) / TICK) - 1, 0).sum())
    commands = len(link.departures)
    return Timing(
        result.end,
        commands,
        float(median),
        float(p99),
        float(most),
        missed,
        100 * missed / (commands + missed),
        link.memory[min(10, len(link.memory) - 1)],  # once the take-off has touched all the code
        link.memory[-1],
        os.getloadavg(),
        os.cpu_count() or 1,
        faults,
    )
