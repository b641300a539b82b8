"""Noise levels, the sensors' rates and the battery: what needs no search."""

from collections.abc import Iterator
from math import sqrt

import numpy as np
from scipy.optimize import nnls
from scipy.signal import butter, freqz, lfilter, sosfiltfilt, sosfreqz, welch
from scipy.spatial.transform import Rotation

from beetle.studies.fit.flight import carried
from beetle.studies.fit.knowledge import Z95, Figure, Values
from beetle.studies.fit.record import (
    ACC,
    GYRO,
    ORIENTATION,
    POSITION,
    WAIT,
    Record,
    Stream,
)
from beetle.studies.fit.signals import PERIOD, Mask, at, shrunk
from beetle.studies.fit.solving import BLOCKS, variances
from beetle.studies.fit.stages.actuators import Rotors
from beetle.studies.fit.stages.body import EVERY, Body, averaging, resting_volts
from controller.types.robot import Array, Robot
from hw_interface.model.plant import Plant
from plugins_py.laws import STEP

_ENOUGH = 2 * BLOCKS  # samples
_VIBRATION_ABOVE = 20.0  # Hz, where the robot's own motion has ended
_BOARD_LAG = 1.2  # s, of its voltage
_BANDS = ((0.15, 0.5), (0.5, 1.5), (1.5, 4.0), (4.0, 10.0))  # Hz


def about(name: str, value: float, half: float) -> Figure:
    middle = np.array([value])
    return Figure(name, middle, middle - half, middle + half, [True])


def _level(name: str, variance: float, error: float, floor: float) -> Figure:
    """A σ from its variance. `floor` is the method's own error, as a share of that σ."""
    half = Z95 * np.hypot(error, 2 * floor * variance)
    value, low, high = np.sqrt([[variance], [max(variance - half, 0.0)], [variance + half]])
    return Figure(name, value, low, high, [True])


def _mean_square(squares: Array, shape: Array | float = 1.0) -> tuple[float, float]:
    (variance,), (error,) = variances(squares / shape, np.ones((1, *squares.shape)))
    return variance, error


def _even(stream: Stream, chosen: Mask) -> tuple[float, Mask]:
    """The usual rate, and the chosen samples that are well away from gaps."""
    gaps = np.diff(stream.times, prepend=-1.0)
    usual = float(np.median(gaps))
    sound = chosen & (gaps < 5 * usual)
    return 1 / usual, np.convolve(~sound, np.ones(21), "same") == 0


def imu(record: Record, robot: Robot, base: Plant, airborne: Mask, thrusts: Array) -> list[Figure]:
    """White noise shows before the rotors start. What flight adds to it is vibration."""
    stream, idle = record.all.imu, max(0.0, -robot.thrust_offset)
    rate, flying = _even(stream, record.where(airborne, stream.times))
    if rate < 4 * _VIBRATION_ABOVE or flying.sum() < _ENOUGH:
        return []
    _, resting = _even(stream, record.where(shrunk(carried(record, robot) <= 0, 0.1), stream.times))
    resting &= stream.times < record.time[np.argmax(carried(record, robot) > 0)]
    sos = butter(4, _VIBRATION_ABOVE, "highpass", fs=rate, output="sos")
    passed = float(np.mean(abs(sosfreqz(sos)[1]) ** 4))
    squares = sosfiltfilt(sos, stream.values) ** 2
    hover = robot.mass * robot.gravity / robot.rotors
    shaking = (((at(thrusts, stream.times, STEP) + idle) / (hover + idle)) ** 2).mean(axis=0)
    figures = []
    for name, part in (("accelerometer", ACC), ("gyro", GYRO)):
        white = getattr(base, f"{name}_noise") ** 2
        if resting.sum() >= _ENOUGH:
            white, error = _mean_square(squares[part][:, resting], passed)
            figures.append(_level(f"{name}_noise", white, error, 0.02))
        added = squares[part][:, flying] - passed * white
        figures.append(_level(f"{name}_vibration", *_mean_square(added, shaking[flying]), 0.03))
    return figures


def spectrum(record: Record, airborne: Mask) -> tuple[Array, Array]:
    """Hz, and the density of each of the IMU's channels in flight."""
    stream = record.all.imu
    flying = stream.values[:, record.where(airborne, stream.times)]
    return welch(flying, 1 / np.median(np.diff(stream.times)), nperseg=min(512, flying.shape[1]))


def mocap(record: Record, airborne: Mask) -> Iterator[Figure]:
    """Each pose against the cubic through its four neighbours. Jitter adds speed·jitter to that."""
    stream = record.all.mocap
    flying = record.where(airborne, stream.times)
    gaps = np.diff(stream.times)[flying[1:]]
    frames = np.maximum(np.rint(gaps / np.median(gaps)), 1)
    rate, loss = frames.sum() / gaps.sum(), 1 - len(frames) / frames.sum()
    yield about("mocap_rate", rate, 0.1)
    yield about("mocap_loss", loss, Z95 * sqrt((loss + 1 / len(frames)) / frames.sum()))
    yield about("mocap_delay", float(np.quantile(stream.values[WAIT, flying], 0.01)), 0.002)

    own = np.flatnonzero(flying[2:-2]) + 2
    near = own + np.array([[-2], [-1], [1], [2]])
    apart = stream.times[near] - stream.times[own]
    powers = (apart.T[:, None] * rate) ** np.arange(4)[:, None]
    weights = np.linalg.inv(powers)[:, :, 0].T  # of the neighbours, in the cubic's value
    gain = 1 + (weights**2).sum(axis=0)
    position = stream.values[POSITION]
    missed = position[:, own] - (weights * position[:, near]).sum(axis=1)
    ends = [stream.at(stream.times[own] + shift)[POSITION] for shift in (0.05, -0.05)]
    speeds = (np.subtract(*ends) / 0.1) ** 2
    found = variances(missed**2 / gain, np.array([np.ones_like(speeds), speeds]))
    (still, jitter), (still_error, jitter_error) = found
    yield _level("mocap_position_noise", still, still_error, 0.01)
    yield _level("mocap_jitter", jitter, jitter_error, 0.1)

    turns = Rotation.from_quat(stream.values[ORIENTATION].T, scalar_first=True)
    arcs = np.array([(turns[own].inv() * turns[row]).as_rotvec().T for row in near])
    missed = (weights[:, None] * arcs).sum(axis=0)
    rates = record.all.imu.at(stream.times[own])[GYRO]
    yield _level("mocap_angle_noise", *_mean_square(missed**2 / gain - jitter * rates**2), 0.01)


def rpm(rotors: Rotors, values: Values) -> Figure:
    lag = rotors.lag
    shares = np.diff(lag.readings.values / lag.predicted(values))[:, lag.used[1:]]
    return _level("rpm_noise", *_mean_square(shares**2, 2.0), 0.03)


def battery(record: Record, robot: Robot, thrusts: Array) -> Iterator[Figure]:
    """V = V₀ - sag·P - drain·∫P dt, in the first log that has volts.

    The board reports it through a filter, and the simulators without: the nearer is taken.
    """
    volts, full = record.all.volts, resting_volts(record, robot)
    if full is None:
        return
    end = next(end for _, end in record.spans if end >= volts.times[0])
    volts = volts.only(volts.times <= end)
    power = ((abs(thrusts) * robot.rotors / (robot.mass * robot.gravity)) ** 1.5).mean(axis=0)
    use = np.array([power, np.cumsum(power) * STEP / 60])
    shapes = at(use, volts.times, STEP)
    if len(volts) >= _ENOUGH and shapes[1, -1] > 0.1:
        lost, share = full - volts.values[0], STEP / _BOARD_LAG
        filtered = at(lfilter([share], [1, share - 1], use), volts.times, STEP)
        shapes = min(shapes, filtered, key=lambda parts: nnls(parts.T, lost)[1])
        (sag, drain), errors = variances(lost, shapes)
        yield about("battery_volts", full, 0.01)
        yield about("battery_sag", sag, Z95 * errors[0] + 0.01)
        yield about("battery_drain_per_minute", drain, Z95 * errors[1] + 0.01)


def air(body: Body, robot: Robot, base: Plant, values: Values) -> Iterator[Figure]:
    """The body's residual, in bands, as a blend of draughts, unsteady thrust and sensor noise.

    Draughts and unsteady thrust are taken to wander for as long as the base plant's do.
    """
    residual, rate = body.residual(values), 1 / (EVERY * PERIOD)
    residual = np.where(body.valid, residual - residual[:, body.valid].mean(axis=1)[:, None], 0.0)
    hertz = np.geomspace(0.01, rate / 2, 600)
    omega, width = 2 * np.pi * hertz, np.gradient(hertz)
    averaged = abs(freqz(averaging(EVERY), worN=hertz, fs=1 / PERIOD)[1]) ** 2
    acc, gyro = (
        1 / (1 + (omega * lag * values["imu_lag_scale"]) ** 2)
        for lag in (robot.accelerometer_lag, robot.gyro_lag)
    )
    draught, unsteady = (
        4 * seconds / (1 + (omega * seconds) ** 2)
        for seconds in (base.room_air_seconds, base.thrust_noise_seconds)
    )
    # From a share of one rotor's thrust, to the angular acceleration about x and y.
    weight = robot.mass * values["mass_scale"] * robot.gravity
    inertias = np.diag(robot.inertia)[:2] * values["inertia_scales"][:2] * values["mass_scale"]
    levers = np.sum(np.array(robot.rotor_positions)[:, 1::-1] ** 2, axis=0)
    rocking = np.mean((weight / robot.rotors / inertias) ** 2 * levers)
    drag = max(float(values["rotor_drag"][0] / values["mass_scale"][0]), 0.05)
    flat = np.ones_like(hertz)
    bands = [butter(2, band, "bandpass", fs=rate, output="sos") for band in _BANDS]
    passes = np.array([abs(sosfreqz(sos, hertz, fs=rate)[1]) ** 4 for sos in bands])
    for name, channels, densities, floor in (
        ("room_air_speed", [0, 1], [drag**2 * draught * acc, flat], 0.15),
        ("common_thrust_noise", [2], [robot.gravity**2 * unsteady * acc, flat, draught], 0.07),
        ("thrust_noise", [3, 4], [rocking * unsteady * gyro, omega**2], 0.1),
    ):
        squares = np.array([sosfiltfilt(sos, residual[channels]) ** 2 for sos in bands])
        squares = squares.mean(axis=1)[:, body.used]
        usual = squares.mean(axis=1) + 1e-12
        shapes = np.array(densities) @ (passes * averaged * width).T / usual
        over_time = np.repeat(shapes[..., None], squares.shape[1], axis=-1)
        found, errors = variances(squares / usual[:, None], over_time)
        yield _level(name, found[0], errors[0], floor)
