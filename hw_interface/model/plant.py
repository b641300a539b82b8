"""How a simulated robot differs from the model that its controller is given."""

from dataclasses import dataclass, fields
from math import isfinite

from controller.types.rotation import ZERO, Vec3
from controller.types.signals import Quad


@dataclass(frozen=True)
class Plant:
    """The defaults are the ideal plant. Noise figures are standard deviations of one sample."""

    mass_scale: float = 1.0  # of every link's mass and inertia
    cog_offset: Vec3 = ZERO  # of the whole robot, in the body frame
    rotor_gains: Quad = (1.0, 1.0, 1.0, 1.0)
    rotor_lag_scale: float = 1.0
    servo_zeros_deg: Quad = (0.0, 0.0, 0.0, 0.0)
    servo_lag_scale: float = 1.0
    servo_counts: int = 0  # of the encoder in one turn; 0 reads exactly
    battery_volts: float = 24.8
    command_delay: float = 0.0
    mocap_delay: float = 0.0
    imu_lag_scale: float = 0.0  # of the lags that the model states
    noise_scale: float = 1.0  # of all the figures below
    accelerometer_noise: float = 0.0
    accelerometer_bias: float = 0.0  # drawn once a flight for each axis
    gyro_noise: float = 0.0
    gyro_bias: float = 0.0
    mocap_position_noise: float = 0.0
    mocap_angle_noise: float = 0.0
    rpm_noise: float = 0.0  # as a share of the speed

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            low, high = _RANGES.get(field.name, (0, 100))
            parts = value if isinstance(value, tuple | list) else (value,)
            if not all(isfinite(part) and low <= part <= high for part in parts):
                raise ValueError(f"{field.name} must lie between {low} and {high}, not {value}")


_RANGES = {
    "mass_scale": (0.1, 10),
    "cog_offset": (-0.1, 0.1),
    "rotor_gains": (-2, 2),
    "rotor_lag_scale": (0.01, 100),
    "servo_zeros_deg": (-45, 45),
    "servo_lag_scale": (0.1, 100),
    "servo_counts": (0, 2**24),
    "battery_volts": (0, 30),
    "command_delay": (0, 1),
    "mocap_delay": (0, 1),
}

PLANTS = {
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
