"""Draws a flight's event from the envelope, and others near it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import cos, log, radians, sin, sqrt, tau
from random import Random
from typing import Any

import numpy as np

from beetle.studies.stress import envelope
from beetle.studies.stress.envelope import Row, Span
from controller.types.rotation import Vec3, from_rotation_vector, scaled, to_rpy
from controller.types.signals import TICK
from hw_interface.sim.faults import SETTINGS

PUSHES = ("knock", "shove")
LASTING = 3600.0  # s: longer than any flight
NEAR = 0.12  # the standard deviation of a step of the search, as a share of each span
_COORDINATES = ("time", "length", "size", "angle", "azimuth", "height")


@dataclass(frozen=True)
class Scale:
    """What a scenario and its robot make of the envelope."""

    phase_seconds: Mapping[str, float]
    rotors: int
    weight: float  # N
    knock: float  # N·s for each N·s on the shipped robot
    level: bool  # it is the scenario `level`


@dataclass(frozen=True)
class Draw:
    """A point in the envelope. `at` holds coordinates from 0 to 1, so any of them lies inside."""

    row: Row
    phase: str
    lasting: bool
    arm: int | None
    at: Mapping[str, float]


@dataclass(frozen=True)
class Event:
    """`values` is an item of a scenario's `pushes` or `faults`."""

    kind: str
    values: Mapping[str, Any]

    @property
    def key(self) -> str:
        return "pushes" if self.kind in PUSHES else "faults"

    @property
    def lasting(self) -> bool:
        return self.values["seconds"] >= LASTING

    def __str__(self) -> str:
        values = dict(self.values)
        t, seconds, phase = (values.pop(key) for key in ("t", "seconds", "phase"))
        values.pop("kind", None)
        sizes = "".join(f", {key} {value}" for key, value in values.items())
        length = "lasting" if self.lasting else f"for {seconds:g} s"
        return f"{self.kind} at {t:g} s of {phase}, {length}{sizes}"


def draw(scenario: str, seed: int, rotors: int) -> Draw:
    # Python promises the same `random()` in every version, but not the same `choices`.
    random = Random(f"stress {scenario} {seed}").random
    row = envelope.ENVELOPE[_pick([row.weight for row in envelope.ENVELOPE], random())]
    phase = list(envelope.PHASE_WEIGHTS)[_pick(list(envelope.PHASE_WEIGHTS.values()), random())]
    lasting, arm = random() < row.lasting, 1 + int(rotors * random())
    settings = SETTINGS.get(row.kind, {})
    every_arm = random() < 0.5 and settings.get("arm") is None  # where a kind allows it
    at = {name: random() for name in _COORDINATES}
    return Draw(row, phase, lasting, arm if "arm" in settings and not every_arm else None, at)


def near(drawn: Draw, number: int) -> Draw:
    """The same kind, phase and arm, with its time, length, size and direction moved."""
    random = Random(f"near {sorted(drawn.at.items())} {number}").random

    def moved(value: float) -> float:
        step = NEAR * sqrt(-2 * log(1 - random())) * cos(tau * random())
        return min(max(value + step, 0.0), 1.0)

    return replace(drawn, at={name: moved(value) for name, value in drawn.at.items()})


def make_event(drawn: Draw, scale: Scale) -> Event:
    row, at = drawn.row, drawn.at
    length = _linear if row.kind in PUSHES else _logarithmic
    seconds = LASTING if drawn.lasting else _whole_ticks(length(row.seconds, at["length"]))
    values: dict[str, Any] = {} if row.kind in PUSHES else {"kind": row.kind}
    values |= {
        "phase": drawn.phase,
        "t": _whole_ticks(at["time"] * scale.phase_seconds[drawn.phase]),
        "seconds": seconds,
    }
    if drawn.arm:
        values["arm"] = drawn.arm
    for name, span in row.sizes.items():
        values |= _setting(name, span, drawn, scale, seconds)
    return Event(row.kind, values)


def _setting(name: str, span: Span, drawn: Draw, scale: Scale, seconds: float) -> dict[str, Any]:
    at, (low, high) = drawn.at, span
    size, direction = at["size"], _direction(at["azimuth"], at["height"])
    match name:
        case "impulse":
            most = envelope.LEVEL_KNOCK if scale.level and drawn.phase == "scored" else high
            return {"force": _vector(direction, scale.knock * _linear((low, most), size) / seconds)}
        case "weight_share":
            return {"force": _vector(direction, scale.weight * _linear(span, size))}
        case "velocity":
            return {name: _vector(_direction(at["azimuth"], 0.5), _linear(span, size))}
        case "offset":
            return {name: _vector(direction, _logarithmic(span, size))}
        case "rpy_deg":
            turn = scaled(direction, radians(_linear(span, at["angle"])))
            return {name: _vector(to_rpy(from_rotation_vector(turn)), 360 / tau)}
        case "bytes":
            return {name: int(min(_linear((low, high + 1), size), high))}
        case "scale" if scale.rotors == 3:
            least = envelope.LEAST_SCALE_OF_THREE
            span = max(low, least), max(high, least)
    return {name: round(_linear(span, size), 3)}


def _pick(weights: list[float], share: float) -> int:
    return int(np.searchsorted(np.cumsum(weights), share * sum(weights), side="right"))


def _linear(span: Span, share: float) -> float:
    return span[0] + share * (span[1] - span[0])


def _logarithmic(span: Span, share: float) -> float:
    """As many from 2 to 20 cm as from 2 to 20 m."""
    return span[0] and span[0] * (span[1] / span[0]) ** share


def _whole_ticks(seconds: float) -> float:
    """As the simulator has it, so that a knock has the impulse that was drawn."""
    return round(round(seconds / TICK) * TICK, 6)


def _direction(azimuth: float, height: float) -> Vec3:
    """Even over the sphere, for coordinates that are even from 0 to 1."""
    z = 2 * height - 1
    return sqrt(1 - z * z) * cos(tau * azimuth), sqrt(1 - z * z) * sin(tau * azimuth), z


def _vector(direction: Vec3, length: float) -> list[float]:
    return [round(length * part, 3) + 0.0 for part in direction]
