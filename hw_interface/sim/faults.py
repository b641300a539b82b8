"""What a scenario does to a simulated robot. Each `t` counts from the start of its `phase`."""

from dataclasses import dataclass
from math import isfinite
from typing import Any, Literal, get_args

from controller.types.rotation import ZERO, Vec3
from hw_interface.esc import FRAME_BYTES
from hw_interface.model.robots.checks import ROTOR_COUNTS

# `takeoff` starts at arming, and `landing` when the controller first levels or lands.
EventPhase = Literal["takeoff", "scored", "landing"]
EVENT_PHASES: tuple[EventPhase, ...] = get_args(EventPhase)

FaultKind = Literal[
    "mocap_off",
    "mocap_frozen",
    "mocap_jump",
    "mocap_delay",
    "imu_off",
    "imu_garbage",
    "command_delay",
    "command_loss",
    "servo_stuck",
    "servo_frozen",
    "servo_limp",
    "rotor_weak",
    "esc_silent",
    "esc_garbage",
    "esc_shifted",
    "battery_sag",
    "wind",
]

# The settings that each kind takes, with their defaults.
SETTINGS: dict[str, dict[str, Any]] = {
    "mocap_off": {},
    "mocap_frozen": {},
    "mocap_jump": {"offset": (0.5, 0.0, 0.0), "rpy_deg": ZERO},
    "mocap_delay": {"delay": 0.1},
    "imu_off": {},
    "imu_garbage": {},
    "command_delay": {"delay": 0.02},
    "command_loss": {"share": 1.0},
    "servo_stuck": {"arm": 1},
    "servo_frozen": {"arm": None},
    "servo_limp": {"arm": 1},
    "rotor_weak": {"arm": 1, "scale": 0.8},
    "esc_silent": {},
    "esc_garbage": {"bytes": 1},
    "esc_shifted": {},
    "battery_sag": {"volts": 20.0},
    "wind": {"velocity": (5.0, 0.0, 0.0)},
}
MAX_DELAY = 2.0
_RANGES = {
    "offset": (-100, 100),
    "rpy_deg": (-360, 360),
    "delay": (0, MAX_DELAY),
    "share": (0, 1),
    "arm": (1, ROTOR_COUNTS[-1]),
    "scale": (0, 1),
    "volts": (0, 30),
    "velocity": (-50, 50),
    "bytes": (1, FRAME_BYTES - 1),
}


@dataclass(frozen=True)
class Push:
    """A force at the tool and a torque, in the world frame, rising over the first `ramp` s."""

    t: float
    seconds: float
    force: Vec3 = ZERO
    torque: Vec3 = ZERO
    ramp: float = 0.0
    phase: EventPhase = "scored"

    def __post_init__(self) -> None:
        _check_times(self.t, self.seconds, self.phase)
        _check("force", self.force, -1000, 1000)
        _check("torque", self.torque, -100, 100)
        _check("ramp", self.ramp, 0, self.seconds)


@dataclass(frozen=True)
class Fault:
    """A fault from `t` for `seconds`. The settings of its kind that are left out get defaults."""

    t: float
    seconds: float
    kind: FaultKind
    offset: Vec3 | None = None  # mocap_jump: in the world frame
    rpy_deg: Vec3 | None = None  # mocap_jump: in the body frame
    delay: float | None = None  # mocap_delay, command_delay: on top of the plant's
    share: float | None = None  # command_loss: the chance that a command is lost
    arm: int | None = None  # servo_stuck, servo_limp, rotor_weak; servo_frozen, where None is all
    scale: float | None = None  # rotor_weak: the share of the thrust that remains
    volts: float | None = None  # battery_sag
    velocity: Vec3 | None = None  # wind: in the world frame
    bytes: int | None = None  # esc_garbage: by how many the board reads each frame off
    phase: EventPhase = "scored"

    def __post_init__(self) -> None:
        _check_times(self.t, self.seconds, self.phase)
        if self.kind not in SETTINGS:
            raise ValueError(f"unknown fault kind {self.kind!r}; kinds: {', '.join(SETTINGS)}")
        defaults = SETTINGS[self.kind]
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is None:
                object.__setattr__(self, name, defaults.get(name))
            elif name in defaults:
                _check(name, value, low, high)
            else:
                takes = ", ".join(defaults) or "no settings"
                raise ValueError(f"{self.kind} has no {name}; it takes {takes}")


def _check_times(t: float, seconds: float, phase: str) -> None:
    if phase not in EVENT_PHASES:
        raise ValueError(f"unknown phase {phase!r}; phases: {', '.join(EVENT_PHASES)}")
    if not (isfinite(t) and t >= 0):
        raise ValueError(f"t must be finite and at least 0, not {t}")
    if not (isfinite(seconds) and seconds > 0):
        raise ValueError(f"seconds must be finite and more than 0, not {seconds}")


def _check(name: str, value: float | Vec3, low: float, high: float) -> None:
    parts = value if isinstance(value, tuple | list) else (value,)
    if not all(low <= part <= high for part in parts):
        raise ValueError(f"{name} must lie between {low} and {high}, not {value}")
