"""A flight log's sensors and commands, and when they show the robot to be in the air."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from beetle.errors import InputError
from beetle.log import Log
from beetle.studies.fit.record import ACC, MAX_SECONDS, POSITION, Record, Stream, Streams
from beetle.studies.fit.signals import Mask, cross, shrunk, smooth
from controller.types.robot import Array, ForceSensorMount, Robot

_CLEAR = 0.12  # m above where it stood
_CARRYING, _RESTING = 0.5, 0.2  # shares of the weight, in the thrust commands
_SETTLING = 0.3  # s after a gap or the ground, for the model's lags
_UP = 2
_TOUCHING = np.array([0.6, 0.1])  # N and N·m, at a force sensor
_SMOOTHING, _TARE = 10, 100  # of its readings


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
        rows["touch"].append((time, bool(tick.reference.compliance or tick.command.grip)))
        if sample := sensors.force_torque:
            rows["load"].append((time, *sample.force, *sample.torque))
    each = dict.fromkeys(("thrust", "servo", "angles", "rpm"), log.header.robot.rotors)
    widths = each | {"volts": 1, "imu": 6, "mocap": 8, "touch": 1}
    streams = Streams(**{name: Stream.of(rows[name], width) for name, width in widths.items()})
    load, mount = Stream.of(rows["load"], 6), log.header.robot.force_sensor
    if mount and len(load) and len(streams.imu):
        sensed = _sensed(load, streams.imu, mount).at(streams.touch.times)
        touch = Stream(streams.touch.times, np.maximum(streams.touch.values, sensed))
        return replace(streams, touch=touch)
    return streams


def _sensed(load: Stream, imu: Stream, mount: ForceSensorMount) -> Stream:
    """1 where a force sensor reads more than its offset and its tool's weight and inertia."""
    inertial = mount.mass * imu.at(load.times)[ACC]
    lever = np.subtract(mount.centre, mount.position)[:, None]
    contact = load.values + np.vstack([inertial, cross(lever, inertial)])
    contact -= np.median(contact[:, :_TARE], axis=1, keepdims=True)
    sizes = np.linalg.norm(uniform_filter1d(contact, _SMOOTHING).reshape(2, 3, -1), axis=1)
    return Stream(load.times, (sizes.T > _TOUCHING).any(axis=1)[None].astype(float))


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
    """In free flight, with no gap in the commands, the IMU or motion capture."""
    streams, time = record.all, record.time
    flying = (smooth(carried(record, robot), 0.2) > _CARRYING) & (clearance(record, robot) > _CLEAR)
    for stream in (streams.thrust, streams.servo, streams.imu, streams.mocap):
        flying &= stream.covers(time)
    return shrunk(flying & (streams.touch.at(time)[0] == 0), _SETTLING)
