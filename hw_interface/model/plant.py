"""How a simulated robot differs from the model that its controller is given.

docs/plants.md says of each figure whether it is measured, and where, or assumed.
"""

from dataclasses import dataclass, field, fields
from math import isfinite
from typing import Any, Literal, TypeVar, get_args

from controller.types.rotation import ZERO, Vec3
from hw_interface.model.residual import Residual

PerRotor = tuple[float, ...]
PoseSource = Literal["mocap", "vio", "lio"]
_Value = TypeVar("_Value")
_NONE: PerRotor = (0.0, 0.0, 0.0, 0.0)
_ONES: PerRotor = (1.0, 1.0, 1.0, 1.0)
_UNIT: Vec3 = (1.0, 1.0, 1.0)


def _key(ideal: _Value, low: float = 0, high: float = 100, *, or_zero: bool = False) -> _Value:
    """A key's value on the ideal plant, and its limits. With `or_zero`, 0 switches it off."""
    return field(default=ideal, metadata={"limits": (low, high), "or_zero": or_zero})


@dataclass(frozen=True)
class Plant:
    """The defaults are the ideal plant. Noise figures are standard deviations of one sample.

    New keys go at the end, as a program may give the first ones by position.
    """

    mass_scale: float = _key(1.0, 0.1, 10)  # of every link's mass and inertia
    cog_offset: Vec3 = _key(ZERO, -0.1, 0.1)  # of the whole robot, in the body frame
    rotor_gains: PerRotor = _key(_ONES, -2, 2)
    rotor_lag_scale: float = _key(1.0, 0.01, 100)
    servo_zeros_deg: PerRotor = _key(_NONE, -45, 45)
    servo_lag_scale: float = _key(1.0, 0.1, 100)
    servo_counts: int = _key(0, 0, 2**24)  # of the encoder in one turn; 0 reads exactly
    battery_volts: float = _key(24.8, 0, 30)  # at rest, at the start
    command_delay: float = _key(0.0, 0, 1)
    mocap_delay: float = _key(0.0, 0, 1)  # which a pose's stamp declares
    imu_lag_scale: float = _key(0.0)  # of the lags that the model states
    noise_scale: float = _key(1.0)  # of every sensor's noise, bias and vibration
    accelerometer_noise: float = _key(0.0)
    accelerometer_bias: float = _key(0.0)  # drawn once a flight for each axis
    gyro_noise: float = _key(0.0)
    gyro_bias: float = _key(0.0)
    mocap_position_noise: float = _key(0.0)
    mocap_angle_noise: float = _key(0.0)
    rpm_noise: float = _key(0.0)  # as a share of the speed

    inertia_scale: float = _key(1.0, 0.6, 10)  # of the whole robot's, on top of mass_scale
    battery_sag: float = _key(0.0, 0, 10)  # V, at the power of a hover
    battery_drain_per_minute: float = _key(0.0, 0, 30)  # V, likewise
    thrust_per_volt: float = _key(0.0, -0.1, 0.1)  # share lost for each volt under battery_volts

    servo_dead_time: float = _key(0.0, 0, 1)  # on top of command_delay
    servo_lag: float = _key(0.0, 0.001, 1, or_zero=True)  # 0: the model's
    servo_speed_scale: float = _key(1.0, 0.05, 10)
    servo_acceleration: float = _key(0.0, 10, 100_000, or_zero=True)  # 0: no limit
    servo_sticking: PerRotor = _key(_NONE, 0, 0.5)  # the error that a servo ignores
    servo_play: PerRotor = _key(_NONE, 0, 0.2)  # between encoder and rotor, from side to side
    servo_reading_delay: float = _key(0.0, 0, 1)
    servo_reading_rate: float = _key(100.0, 1, 100)

    rotor_lag: float = _key(0.0, 0.001, 1, or_zero=True)  # 0: the model's
    rotor_lag_in_speed: bool = _key(False, 0, 1)  # or else in thrust
    rotor_braking_scale: float = _key(1.0, 0.1, 10)  # of the lag, while slowing down
    rotor_inertia_scale: float = _key(0.0, 0, 10)  # of the model's spinning inertia
    rpm_step: float = _key(0.0, 0, 1000)
    rpm_reading_delay: float = _key(0.0, 0, 1)
    rpm_reading_rate: float = _key(100.0, 1, 100)

    tilt_loss_scale: float = _key(0.0, 0, 5)  # of the bench's loss of thrust with tilt
    rotor_wash: float = _key(0.0, 0, 0.5)  # share lost in the middle of another rotor's wake
    rotor_drag: float = _key(0.0, 0, 5)  # 1/s at hover thrust, in the rotors' planes
    rotor_axial_drag: float = _key(0.0, 0, 5)  # likewise, along their axes
    ground_effect: float = _key(0.0, 0, 20)  # ρ in 1 - ρ(R/4z)²
    thrust_noise: float = _key(0.0, 0, 0.3)  # σ, as a share of each rotor's thrust
    common_thrust_noise: float = _key(0.0, 0, 0.3)  # likewise, of all rotors alike
    thrust_noise_seconds: float = _key(0.1, 0.01, 100)
    room_air_speed: float = _key(0.0, 0, 10)  # σ on each axis
    room_air_seconds: float = _key(3.0, 0.01, 100)

    imu_tilt_deg: Vec3 = _key(ZERO, -10, 10)  # roll, pitch and yaw of the IMU in the body
    accelerometer_gains: Vec3 = _key(_UNIT, 0.5, 1.5)
    gyro_gains: Vec3 = _key(_UNIT, 0.5, 1.5)
    accelerometer_offset: Vec3 = _key(ZERO, -10, 10)
    gyro_offset: Vec3 = _key(ZERO, -1, 1)
    accelerometer_vibration: float = _key(0.0)  # RMS of an axis in a hover
    gyro_vibration: float = _key(0.0, 0, 10)
    vibration_scale: float = _key(1.0)  # of both

    mocap_rate: float = _key(100.0, 1, 400)
    mocap_latency: float = _key(0.0, 0, 0.5)  # which no stamp declares
    mocap_jitter: float = _key(0.0, 0, 0.05)  # σ of that latency
    mocap_loss: float = _key(0.0, 0, 1)  # share of frames
    mocap_offset: Vec3 = _key(ZERO, -0.1, 0.1)  # of the tracked frame, in the IMU's
    mocap_tilt_deg: Vec3 = _key(ZERO, -10, 10)  # its roll, pitch and yaw there

    wind: Vec3 = _key(ZERO, -50, 50)  # the air's mean velocity in the world, for the whole flight
    gust_share: float = _key(0.2, 0, 1)  # σ on each axis, over the mean speed; also of a wind fault
    gust_seconds: float = _key(1.0, 0.01, 100)  # correlation time
    pose_source: PoseSource = "mocap"
    mocap_beside_odometry: bool = _key(False, 0, 1)  # with `vio` or `lio`: the cameras run too
    # The errors of each odometry. They act only if it is the source, so every plant has them.
    vio_rate: float = _key(20.0, 5, 200)
    vio_delay: float = _key(0.06, 0, 1)  # which its stamp declares
    vio_position_noise: float = _key(0.002)
    vio_angle_noise: float = _key(0.003)
    vio_drift: float = _key(0.016, 0, 1)  # RMS of the distance after a second
    vio_heading_drift: float = _key(0.002, 0, 1)  # σ after a second
    vio_jump: float = _key(0.067, 0, 10)  # the largest correction
    vio_jump_seconds: float = _key(20.0, 0.1, 10_000)  # between corrections, on average
    lio_rate: float = _key(10.0, 5, 200)
    lio_delay: float = _key(0.05, 0, 1)
    lio_position_noise: float = _key(0.003)
    lio_angle_noise: float = _key(0.002)
    lio_drift: float = _key(0.003, 0, 1)
    lio_heading_drift: float = _key(0.0005, 0, 1)
    lio_jump: float = _key(0.02, 0, 10)
    lio_jump_seconds: float = _key(20.0, 0.1, 10_000)

    rotor_torque_scale: float = _key(1.0, 0, 5)  # of the model's torque_per_thrust
    residual: Residual | None = None  # a wrench that `beetle fit` finds

    def __post_init__(self) -> None:
        if self.pose_source not in (sources := get_args(PoseSource)):
            raise ValueError(f"pose_source is one of {', '.join(sources)}, not {self.pose_source}")
        if not isinstance(self.residual, Residual | None):
            raise ValueError(f"residual holds the tables of `beetle fit`, not {self.residual}")
        for key in NUMERIC_KEYS:
            value: Any = getattr(self, key.name)
            (low, high), or_zero = key.metadata["limits"], key.metadata["or_zero"]
            parts = value if isinstance(value, tuple | list) else (value,)
            if or_zero and value == 0:
                continue
            if not all(isfinite(part) and low <= part <= high for part in parts):
                verb = "be 0 or lie" if or_zero else "lie"
                raise ValueError(f"{key.name} must {verb} between {low} and {high}, not {value}")

    def per_rotor(self, key: str, count: int) -> PerRotor:
        """One figure for each of `count` rotors. Four, as the shipped plants have, fit any robot:
        they are repeated or cut."""
        values: PerRotor = getattr(self, key)
        if len(values) not in (count, len(_NONE)):
            raise ValueError(f"{key} needs {count} numbers, one for each rotor, not {len(values)}")
        return tuple(values[index % len(values)] for index in range(count))


NUMERIC_KEYS = tuple(key for key in fields(Plant) if key.metadata)
PER_ROTOR_KEYS = tuple(key.name for key in fields(Plant) if key.type == PerRotor)
OFF_AT_ZERO = tuple(key.name for key in NUMERIC_KEYS if key.metadata["or_zero"])

PLANTS = {
    "measured": Plant(
        mass_scale=1.02,
        inertia_scale=1.1,
        cog_offset=(0.0, -0.005, 0.0025),
        rotor_gains=(1.04, 1.03, 1.025, 1.035),
        servo_zeros_deg=(2.4, 0.8, -1.9, -0.3),
        battery_sag=0.8,
        battery_drain_per_minute=0.3,
        thrust_per_volt=0.01,
        command_delay=0.01,
        servo_dead_time=0.012,
        servo_lag=0.01,
        servo_acceleration=230.0,
        servo_sticking=(0.013, 0.024, 0.014, 0.013),
        servo_play=(0.008, 0.008, 0.008, 0.008),
        servo_counts=4096,
        servo_reading_delay=0.01,
        rotor_lag=0.04,
        rotor_lag_in_speed=True,
        rotor_braking_scale=0.85,
        rotor_inertia_scale=1.0,
        rpm_noise=0.0075,
        rpm_step=14.3,
        rpm_reading_delay=0.01,
        rpm_reading_rate=67.0,
        tilt_loss_scale=1.0,
        rotor_wash=0.3,
        rotor_drag=0.3,
        rotor_axial_drag=0.2,
        ground_effect=3.4,
        thrust_noise=0.003,
        common_thrust_noise=0.015,
        room_air_speed=0.4,
        imu_lag_scale=1.0,
        imu_tilt_deg=(0.35, -0.3, 0.2),
        accelerometer_gains=(1.01, 0.99, 1.005),
        gyro_gains=(0.99, 1.01, 1.005),
        accelerometer_noise=0.05,
        accelerometer_offset=(0.08, -0.1, 0.1),
        accelerometer_vibration=0.4,
        gyro_noise=0.005,
        gyro_offset=(0.003, -0.002, 0.002),
        gyro_vibration=0.02,
        mocap_rate=120.0,
        mocap_delay=0.005,
        mocap_latency=0.008,
        mocap_jitter=0.001,
        mocap_loss=0.01,
        mocap_position_noise=0.0005,
        mocap_angle_noise=0.002,
        mocap_offset=(0.002, -0.0015, 0.0015),
        mocap_tilt_deg=(0.75, 0.3, 0.45),
    ),
    "realistic": Plant(
        mass_scale=1.03,
        cog_offset=(0.003, -0.003, 0.005),
        rotor_gains=(1.03, 0.97, 1.02, 0.96),
        servo_zeros_deg=(1.0, -1.0, 0.5, -0.5),
        servo_counts=4096,
        command_delay=0.01,
        mocap_delay=0.01,
        imu_lag_scale=1.0,
        accelerometer_noise=0.2,
        accelerometer_bias=0.1,
        gyro_noise=0.01,
        mocap_position_noise=0.001,
        mocap_angle_noise=0.001,
        rpm_noise=0.005,
    ),
    "ideal": Plant(),
}
