"""The envelope: each event that is drawn, and why it goes no further. docs/stress.md repeats it."""

from dataclasses import dataclass, field

Span = tuple[float, float]


@dataclass(frozen=True)
class Row:
    """`sizes` has the span of each setting. A vector's span is of its length, or its angle."""

    kind: str
    weight: float  # how often it is drawn, against the other rows
    seconds: Span  # of one that is brief
    lasting: float  # the share that lasts to the end of the flight
    sizes: dict[str, Span] = field(default_factory=dict)


_BRIEF = (0.02, 2.0)
_JUMP_M, _JUMP_DEG = (0.02, 30.0), (2.0, 180.0)

ENVELOPE = (
    # N·s on the shipped robot. It must fly through these; `beetle margins` finds the limit.
    Row("knock", 3, (0.02, 0.1), 0, {"impulse": (0.2, 1.2)}),
    # A share of the weight. More leaves too little thrust to hold the attitude as well.
    Row("shove", 1.5, (0.3, 2.0), 0, {"weight_share": (0.05, 1 / 3)}),
    # m/s, horizontal. Drag is an assumed figure, and the robot is flown indoors.
    Row("wind", 1, (0.5, 3.0), 0.7, {"velocity": (1.0, 8.0)}),
    Row("mocap_off", 1.5, _BRIEF, 0.7),
    Row("mocap_frozen", 1, _BRIEF, 0.7),
    Row("mocap_jump", 0.6, _BRIEF, 0.6, {"offset": _JUMP_M}),
    Row("mocap_jump", 0.3, _BRIEF, 0.6, {"offset": (0.0, 0.0), "rpy_deg": _JUMP_DEG}),
    Row("mocap_jump", 0.3, _BRIEF, 0.6, {"offset": _JUMP_M, "rpy_deg": _JUMP_DEG}),
    # s. A later pose is as good as none, which mocap_off covers.
    Row("mocap_delay", 1, _BRIEF, 0.6, {"delay": (0.02, 0.7)}),
    Row("imu_off", 1, _BRIEF, 0.6),
    Row("imu_garbage", 1, _BRIEF, 0.6),
    # s. With more, the attitude loop is unstable, and a landing needs that loop.
    Row("command_delay", 1, _BRIEF, 0.6, {"delay": (0.005, 0.05)}),
    # The robot is unstable, and nothing steers it in a gap. A pulled cable is a gap with no end.
    Row("command_loss", 1, (0.02, 0.3), 0, {"share": (1.0, 1.0)}),
    Row("command_loss", 0.5, _BRIEF, 1, {"share": (0.05, 0.5)}),
    Row("servo_stuck", 1, _BRIEF, 0.7),
    Row("servo_limp", 1, _BRIEF, 0.7),
    Row("servo_frozen", 1, _BRIEF, 0.7),
    # The share of the thrust that remains. Over 0.9 is within the rotors' usual differences.
    Row("rotor_weak", 1, _BRIEF, 0.7, {"scale": (0.0, 0.9)}),
    Row("rotor_weak", 0.6, _BRIEF, 0.8, {"scale": (0.0, 0.0)}),
    Row("esc_silent", 1, _BRIEF, 0.7),
    Row("esc_garbage", 1, _BRIEF, 0.7, {"bytes": (1, 9)}),
    Row("esc_shifted", 1, _BRIEF, 0.7),
    # V. Under 18, six cells are empty, and a real battery then gives no thrust to land on.
    Row("battery_sag", 1, _BRIEF, 0.7, {"volts": (18.0, 22.0)}),
)

LEVEL_KNOCK = 2.0  # N·s at most, in the scored part of `level`, where most thrust is in reserve
LEAST_SCALE_OF_THREE = 0.6  # of rotor_weak: two rotors cannot hold a robot of three up
PHASE_WEIGHTS = {"takeoff": 0.3, "scored": 0.45, "landing": 0.25}
