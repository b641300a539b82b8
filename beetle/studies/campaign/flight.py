"""One flight of a campaign. It is a `beetle run` in a process of its own, wherever it is flown.

So the command that repeats a flight is the very one that flew it, no flight inherits anything from
another, and a crash, a hang or a kill ends only that one.
"""

import json
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from hashlib import sha256
from math import hypot, isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any, Literal

from beetle.errors import InputError
from beetle.log.folder import LOG, RESULT
from beetle.log.result import Result
from beetle.studies.campaign.ranges import Draws
from beetle.studies.pool.forking import ForkServers
from beetle.studies.pool.job_files import JobFiles, under
from beetle.studies.pool.processes import ROOT, run_module

OBSERVED = "observed.json"  # what a `program` may write beside result.json
KeepLogs = Literal["none", "failed", "all"]
_FOLDERS = ("beetle", "controller", "hw_interface", "plugins_py", "models", "scenarios", "worlds")
_SOURCE = (".py", ".c", ".yaml", ".sdf", ".csv")


@dataclass(frozen=True)
class Job:
    scenario: str
    seed: int
    draws: Draws
    arguments: tuple[str, ...]  # of `beetle run`, less the seed and the draws
    files: dict[str, str]  # the inputs' paths, and the digest that each must have
    folder: str  # that relative paths start from
    timeout: float
    program: str = "beetle"  # or another module that takes the words of `beetle run`
    forkable: bool = False  # `program` has a `main(words)`, and starts no process of its own
    varied: dict[str, float] = field(default_factory=dict)  # the other draws, by their --set keys
    keep_logs: KeepLogs = "none"

    def keeps_log(self, passed: bool) -> bool:
        return self.keep_logs == "all" or (self.keep_logs == "failed" and not passed)

    def run_arguments(self) -> list[str]:
        words = ["run", *self.arguments, "--seed", str(self.seed)]
        for key, value in self.draws.items():
            words += ["--set", f"plant.{key}={json.dumps(value, separators=(',', ':'))}"]
        for key, value in self.varied.items():
            words += ["--set", f"{key}={value!r}"]
        return words

    def command(self) -> str:
        return shlex.join(["beetle", *self.run_arguments()])


@dataclass(frozen=True)
class Outcome:
    """A line of flights.jsonl. A `lost` flight gave no result: it fails, and is flown again."""

    scenario: str
    seed: int
    plant: Draws
    command: str
    end: str
    passed: bool = False
    lost: bool = False
    position_rmse_m: float | None = None
    attitude_rmse_deg: float | None = None
    failed_criteria: tuple[str, ...] = ()
    note: str = ""
    code: str = ""  # the digest of the source that flew it
    shaft_energy_j: float | None = None
    peak_thrust_n: float | None = None
    thrust_change_n_s: float | None = None
    observed: dict[str, Any] | None = None
    metrics: dict[str, float | None] = field(default_factory=dict)
    varied: dict[str, int | float] = field(default_factory=dict)
    log: str | None = None  # the folder that holds it, from the campaign's


@dataclass(frozen=True)
class OutcomeWithFiles(Outcome):
    """On its way from a worker, which may share no disk with the campaign."""

    files: dict[str, bytes] = field(default_factory=dict, repr=False)


def lost(job: Job, end: str, note: str) -> Outcome:
    return Outcome(
        job.scenario,
        job.seed,
        job.draws,
        job.command(),
        end,
        lost=True,
        note=note,
        varied=job.varied,
    )


def fly(
    job: Job,
    stop: Event | None = None,
    job_files: JobFiles | None = None,
    servers: ForkServers | None = None,
) -> Outcome:
    """Among the user's own files where this machine has them all, and else among `job_files`."""
    lacking = [path for path, digest in job.files.items() if file_digest([Path(path)]) != digest]
    if lacking and not job_files:
        raise InputError(f"{lacking[0]} has changed since the campaign began, or a worker lacks it")
    code = code_digest()
    with TemporaryDirectory(prefix="beetle-flight-") as scratch:
        out = Path(scratch)
        status = _run(job, out, stop or Event(), job_files if lacking else None, servers)
        outcome = _outcome(job, out, status, code)
        if not job.keeps_log(outcome.passed):
            return outcome
        written = (path for name in (LOG, RESULT) for path in out.glob(f"runs/*/{name}"))
        return OutcomeWithFiles(**vars(outcome), files={p.name: p.read_bytes() for p in written})


def _outcome(job: Job, out: Path, status: int | None, code: str) -> Outcome:
    said = (out / "stderr").read_bytes()[-2000:].decode(errors="replace").strip()
    note = said.rpartition("\n")[2].removeprefix("beetle: ")
    written = next(out.glob("runs/*/result.json"), None)
    if status is None:
        return lost(job, "worker_hung", f"no result in {job.timeout:g} s")
    if status == 2 and not written:
        return lost(job, "refused", note)
    if status not in (0, 1, 2) or not written:
        how = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
        return lost(job, "worker_died", f"{how}: {note}" if note else how)
    result = Result.from_json(written.read_bytes())
    more = written.with_name(OBSERVED)
    observed = json.loads(more.read_bytes()) if more.exists() else None
    if result.end == "interrupted":
        return lost(job, result.end, "stopped from outside")
    position, attitude = hypot(*result.rmse.position_m), hypot(*result.rmse.attitude_deg)
    return Outcome(
        job.scenario,
        job.seed,
        job.draws,
        job.command(),
        result.end,
        result.passed,
        position_rmse_m=position if isfinite(position) else None,
        attitude_rmse_deg=attitude if isfinite(attitude) else None,
        failed_criteria=tuple(item.name for item in result.criteria if not item.passed),
        note="; ".join(result.notes),
        code=code,
        shaft_energy_j=result.shaft_energy_j,
        peak_thrust_n=result.peak_thrust_n,
        thrust_change_n_s=result.thrust_change_n_s,
        observed=observed,
        metrics=result.metrics,
        varied=job.varied,
    )


def file_digest(paths: Iterable[Path]) -> str:
    digest = sha256()
    for path in paths:
        digest.update(sha256(path.read_bytes() if path.is_file() else b"missing").digest())
    return digest.hexdigest()[:16]


def code_digest() -> str:
    """The same for a checkout and for a wheel, which lays the same files out differently."""
    paths = (path for name in _FOLDERS for path in (ROOT / name).rglob("*"))
    digests = sorted(file_digest([path]) for path in paths if path.suffix in _SOURCE)
    return sha256("".join(digests).encode()).hexdigest()[:16]


def _run(
    job: Job, out: Path, stop: Event, job_files: JobFiles | None, servers: ForkServers | None
) -> int | None:
    """The exit status, or None if the flight had to be stopped."""
    words, environment = job.run_arguments(), {}
    folder = job.folder if Path(job.folder).is_dir() else None
    if job_files:
        root = out / "files"
        words = [job_files.redirected(word, root) for word in words]
        environment, folder = job_files.unpack(root), str(under(root, job.folder))
        Path(folder).mkdir(parents=True, exist_ok=True)
    words = [job.program, *words, "--no-report", "--out", str(out / "runs")]
    with (out / "stderr").open("wb") as stderr:
        if servers and job.forkable and not job_files:
            return servers.run(words, stop, timeout=job.timeout, folder=folder, stderr=stderr.name)
        return run_module(
            words, stop, timeout=job.timeout, folder=folder, stderr=stderr, environment=environment
        )
