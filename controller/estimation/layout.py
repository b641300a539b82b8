"""The vectors that the two Kalman filters estimate."""

from controller.types.layout import Layout, span


class _Navigation(Layout):
    """The IMU's motion. The estimate's attitude is a quaternion, and its error's a body turn."""

    def __init__(self, attitude_size: int) -> None:
        self.position = self.take(3)
        self.velocity = self.take(3)
        self.attitude = self.take(attitude_size)
        self.rate = self.take(3)
        self.angular_acceleration = self.take(3)  # beyond what the actuator model gives
        self.accelerometer_bias = self.take(3)
        self.alias = self.take(3)  # a passing bias: the shaking of a rotor at the sampling rate
        self.gyro_bias = self.take(3)
        self.accelerometer_gain = self.take(3)  # less 1
        self.gyro_gain = self.take(3)  # likewise
        self.imu_tilt = self.take(3)  # the turn from the IMU's axes to those that the cameras track
        self.latency = self.take_one()  # of the poses, beyond what their stamps declare
        self.lag_scale = self.take_one()  # of the IMU's low-pass: 1 as documented, 0 for none
        self.before_attitude = span(self.position, self.velocity)
        self.after_attitude = slice(self.attitude.stop, self.size)


ESTIMATE, ERROR = _Navigation(4), _Navigation(3)


class _Miss(Layout):
    """A sample of odometry less what the filter expects. The attitude's part is a body turn."""

    def __init__(self) -> None:
        self.position = self.take(3)
        self.attitude = self.take(3)
        self.velocity = self.take(3)


MISS = _Miss()


class ModelErrors(Layout):
    """θ: how the robot differs from its nominal model."""

    def __init__(self, rotors: int) -> None:
        self.rotor_gain = self.take(rotors)  # a share of the thrust
        self.tilt_gain = self.take_one()  # a share, of a rotor that is tilted by 90°
        self.wake_gain = self.take_one()  # a share, of one that lies in the middle of a wake
        self.servo_zero = self.take(rotors)  # rad
        self.cog = self.take(3)  # m, in the body frame
        self.mass = self.take_one()  # a share of the mass
        self.thrust_timing = self.take(1)  # s of dead time, beyond the guess from the readings
        self.servo_timing = self.take(1)
        self.timing = span(self.thrust_timing, self.servo_timing)
        self.inertia = self.take_one()  # a share of the inertia
        self.spinning = self.take_one()  # the rotors' inertia over the documented one
        self.force_bias = self.take(3)  # N, in the world frame
        self.torque_bias = self.take(3)  # N·m, in the body frame
        self.bias = span(self.force_bias, self.torque_bias)
