"""Times the lab-settings solve, a whole flight, the parts of its tick, and the start."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import median
from time import monotonic, perf_counter
from typing import Any
from unittest.mock import patch

from beetle.errors import InputError
from beetle.flight.runner import run
from beetle.inputs import tuning_file
from beetle.log import LogWriter, Tick
from beetle.log.result import Result
from beetle.studies.bench.reset import ResetTimes, time_reset
from beetle.studies.bench.setpoint import SOLVES, SetPoint
from beetle.studies.bench.simulator import SimulatorTimes, time_simulator
from controller.core import Controller
from controller.estimation.estimator import Estimator
from controller.nmpc.solver import Solver
from controller.planning.allocation import Allocator
from controller.safety.diagnosis import Diagnosis
from controller.types.signals import TICK
from hw_interface.model.scene import load_scene
from hw_interface.sim.link import SimulatedLink

_PARTS: dict[str, tuple[type, str]] = {
    "estimators": (Estimator, "update"),
    "health": (Diagnosis, "update"),
    "references": (Allocator, "plan"),
    "solver": (Solver, "solve"),
    "rest": (Controller, "step"),
    "simulator": (SimulatedLink, "exchange"),
    "log": (LogWriter, "write"),
}
_IN_STEP = ("estimators", "health", "references", "solver")
_BURST = 20  # solves in a row: only the first finds cold caches, and the median ignores it
# The real command, which ends at its first tick with the system's clock as its last word.
_FIRST_TICK = """
import os, sys, time
from beetle.cli import main
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
from controller.core import Controller
Controller.step = lambda *_: (print(time.monotonic(), flush=True), os._exit(0))
main(sys.argv[1:])
"""


@dataclass(frozen=True)
class Figures:
    """Each is the median over the rounds."""

    lab_solve_ms: float
    step_median_ms: float
    step_p99_ms: float
    wall_per_tick_ms: float
    parts_ms: dict[str, float]
    start_s: float
    simulator: SimulatorTimes
    reset: ResetTimes


class _Baseline:
    """Spreads the lab's solves over a flight of `ticks` ticks, in bursts between them.

    A shared machine's speed wanders within seconds, so a baseline that is timed before the flight
    gives a ratio that wanders too.
    """

    def __init__(self, problem: SetPoint, ticks: int) -> None:
        self._solves, self._every = problem.fly(), max(1, ticks * _BURST // SOLVES)
        self._ticks = 0
        self.seconds: list[float] = []  # of each solve
        self.spent = 0.0

    def __call__(self, _: Tick) -> None:
        if self._ticks % self._every == 0:
            begun = perf_counter()
            self.seconds += [seconds for seconds, _ in islice(self._solves, _BURST)]
            self.spent += perf_counter() - begun
        self._ticks += 1


def measure(scenario: str, tuning: str, rounds: int, plant: str | None = None) -> Figures:
    robot, paper = load_scene().robot, tuning_file.load("paper")
    with tempfile.TemporaryDirectory(prefix="beetle-") as name:

        def fly(between: _Baseline | None = None) -> Result:
            result = run(
                scenario, tuning=tuning, plant=plant, out=name, report=False, progress=between
            )
            if result.end != "completed":
                raise InputError(f"{scenario} ends as {result.end}; time a flight that completes")
            return result

        parts, ticks = _parts(fly)  # first, as it also compiles what is missing
        solves, flights, walls, starts = [], [], [], []
        for _ in range(rounds):
            baseline = _Baseline(SetPoint(robot, paper), ticks)
            flights.append(flight := fly(baseline))
            solves.append(median(baseline.seconds))
            walls.append((flight.wall_seconds - baseline.spent) / flight.sim_seconds * TICK)
            starts.append(_start(scenario, tuning, plant, Path(name)))
    return Figures(
        median(solves) * 1e3,
        median(flight.tick_ms.median for flight in flights),
        median(flight.tick_ms.p99 for flight in flights),
        median(walls) * 1e3,
        parts,
        median(starts),
        time_simulator(rounds),
        time_reset(scenario, tuning, plant, rounds),
    )


def _parts(fly: Callable[[], Result]) -> tuple[dict[str, float], int]:
    """Median milliseconds a call, from a flight of their own: the timers cost a little."""
    times: dict[str, list[float]] = {name: [] for name in _PARTS}
    with ExitStack() as stack:
        for name, (kind, method) in _PARTS.items():
            timed = _timed(getattr(kind, method), times[name])
            stack.enter_context(patch.object(kind, method, timed))
        fly()
    parts = {name: median(seconds) * 1e3 for name, seconds in times.items()}
    parts["rest"] -= sum(parts[name] for name in _IN_STEP)
    return parts, len(times["log"])


def _timed(function: Callable[..., Any], times: list[float]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        begun = perf_counter()
        result = function(*arguments)
        times.append(perf_counter() - begun)
        return result

    return call


def _start(scenario: str, tuning: str, plant: str | None, folder: Path) -> float:
    named = [f"--plant={plant}"] if plant else []
    arguments = ["run", f"--tuning={tuning}", *named, f"--out={folder}", "--", scenario]
    begun = monotonic()
    said = subprocess.check_output([sys.executable, "-P", "-c", _FIRST_TICK, *arguments], text=True)
    return float(said.split()[-1]) - begun
