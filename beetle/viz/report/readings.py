"""A tick's sensor readings, beside what the controller made of them."""

from collections.abc import Iterator
from math import degrees, hypot, isfinite, nan, sqrt

from beetle.log import Tick
from controller.types.reference import Knot
from controller.types.robot import Robot
from controller.types.rotation import Vec3, add, arc, rotate, scaled
from controller.types.signals import MocapSample, OdometrySample

# In the order of `row`. None: a column for each rotor.
WIDTHS = {
    "mocap_miss": 4,  # in mm along x, y and z, and then in degrees
    "odometry_miss": 4,
    "estimate_miss": 4,
    "gyro": 3,
    "rate": 3,
    "krpm": None,
    "commanded_krpm": None,
}
_NONE = (nan,) * 4


def pose_miss(sample: MocapSample | OdometrySample, tick: Tick, robot: Robot) -> tuple[Vec3, float]:
    """The reading less the estimate, which is carried back to the reading's time; and the angle."""
    state, age = tick.status.state, tick.time - sample.time
    if not (isfinite(age + sum(sample.position)) and 0.5 < hypot(*sample.orientation) < 2):
        return (nan, nan, nan), nan
    backward = scaled(state.velocity, -1.0), scaled(state.rate, -1.0)
    then = Knot(0.0, state.position, state.orientation, *backward).at(max(age, 0.0))
    imu = add(then.position, rotate(then.orientation, robot.imu_position))
    return add(sample.position, imu, -1.0), hypot(*arc(then.orientation, sample.orientation))


def row(tick: Tick, robot: Robot) -> Iterator[float]:
    sensors, status, truth = tick.sensors, tick.status, tick.truth
    for poses in (sensors.mocap, sensors.odometry):
        yield from _in_units(*pose_miss(poses[-1], tick, robot)) if poses else _NONE
    if truth and status.phase.armed:
        turn = hypot(*arc(truth.tool.orientation, status.tool.orientation))
        yield from _in_units(add(status.tool.position, truth.tool.position, -1.0), turn)
    else:
        yield from _NONE
    yield from sensors.imu[-1].gyro if sensors.imu else _NONE[:3]
    yield from status.state.rate
    yield from (rpm / 1000 for rpm in sensors.rpm or (nan,) * robot.rotors)
    for thrust in tick.command.thrust:
        yield sqrt(max(thrust - robot.thrust_offset, 0) / robot.thrust_per_krpm2) * (thrust > 0)


def _in_units(shift: Vec3, turn: float) -> tuple[float, ...]:
    return (*(round(1000 * part, 1) for part in shift), round(degrees(turn), 2))
