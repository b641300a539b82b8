"""Runs beetle's own commands, and reads what they write."""

import json
import subprocess
import sys
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "runs" / "figures"


@dataclass(frozen=True)
class Runner:
    workers: int | None

    @property
    def worker_options(self) -> list[object]:
        return ["--workers", self.workers] if self.workers else []

    def python(self, *words: object, allowed: tuple[int, ...] = (0,)) -> str:
        """What it prints."""
        FOLDER.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, *map(str, words)]
        done = subprocess.run(command, cwd=FOLDER, stdout=subprocess.PIPE, text=True, check=False)
        if done.returncode not in allowed:
            sys.exit(f"{' '.join(command)} ended with {done.returncode}")
        return done.stdout

    def bench(self, *words: object) -> Any:
        return json.loads(self.python("-m", "beetle", "bench", "--json", *words))

    def study(self, file: str, *words: object) -> Any:
        """The file that a campaign, stress test or search writes. A failed flight is a result."""
        folder = FOLDER / sha256(repr(words).encode()).hexdigest()[:12]
        self.python("-m", "beetle", *words, "--out", folder, *self.worker_options, allowed=(0, 1))
        return json.loads((folder / file).read_bytes())

    def campaign(self, *words: object) -> dict[str, Any]:
        """Each scenario's tally."""
        return dict(self.study("summary.json", "campaign", *words)["scenarios"])
