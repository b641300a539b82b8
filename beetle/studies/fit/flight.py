"""A flight log's sensors and commands, and when they show the robot to be in the air."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from beetle.errors import InputError
from beetle.log import Log
from beetle.studies.fit.record import MAX_SECONDS, POSITION, Record, Stream, Streams
from beetle.studies.fit.signals import Mask, shrunk, smooth
from controller.types.robot import Array, Robot

_CLEAR = 0.12  # m above where it stood
_CARRYING, _RESTING = 0.5, 0.2  # shares of the weight, in the thrust commands
_SETTLING = 0.3  # s after a gap or the ground, for the model's lags
_UP = 2


def read_flight(log: Log) -> Streams:
    rows: dict[str, list[Sequence[float]]] = defaultdict(list)
    for tick in log.ticks():
        sensors, time = tick.sensors, tick.sensors.time
        rows["thrust"].append((time, *tick.command.thrust))
        rows["servo"].append((time, *tick.command.servo))
        if time - rows["servo"][0][0] > MAX_SECONDS:
            raise InputError(f"{log.path}: longer than {MAX_SECONDS} s, the most that is fitted")
        rows["angles"].append((time, *(sensors.servo or ())))
        rows["rpm"].append((time, *(sensors.rpm or ())))
        rows["volts"].append((time, sensors.volts or np.nan))
        rows["imu"] += [(s.time, *s.acc, *s.gyro) for s in sensors.imu]
        rows["mocap"] += [
            (s.time, *s.position, *s.orientation, time - s.time)
            for s in sensors.mocap
            if any(s.orientation)
        ]
    each = dict.fromkeys(("thrust", "servo", "angles", "rpm"), log.header.robot.rotors)
    widths = each | {"volts": 1, "imu": 6, "mocap": 8}
    return Streams(**{name: Stream.of(rows[name], width) for name, width in widths.items()})


def carried(record: Record, robot: Robot) -> Array:
    """The share of its weight that the thrust commands add up to."""
    return record.all.thrust.at(record.time).sum(axis=0) / (robot.mass * robot.gravity)


def clearance(record: Record, robot: Robot) -> Array:
    """The height above where the robot stood. A log that never shows that has its floor at 0."""
    height = record.all.mocap.at(record.time)[POSITION][_UP]
    resting = (carried(record, robot) < _RESTING) & record.all.mocap.covers(record.time)
    for start, end in record.spans:
        inside = (record.time >= start) & (record.time <= end)
        stood = height[inside & resting]
        usual = robot.landed_height + robot.imu_position[_UP]
        height[inside] -= np.median(stood) if len(stood) else usual
    return height


def airborne(record: Record, robot: Robot) -> Mask:
    """In the air, with no gap in the commands, the IMU or motion capture."""
    streams, time = record.all, record.time
    flying = (smooth(carried(record, robot), 0.2) > _CARRYING) & (clearance(record, robot) > _CLEAR)
    for stream in (streams.thrust, streams.servo, streams.imu, streams.mocap):
        flying &= stream.covers(time)
    return shrunk(flying, _SETTLING)
