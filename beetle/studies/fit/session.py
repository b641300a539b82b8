"""A fit from end to end: read the logs, refuse what cannot be fitted, and run the stages."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beetle.errors import InputError
from beetle.studies.fit import intake
from beetle.studies.fit.flight import airborne
from beetle.studies.fit.knowledge import Z95, Knowledge, Unknown, plant_key
from beetle.studies.fit.outcome import BASE, Check, Fit
from beetle.studies.fit.record import GYRO, Record
from beetle.studies.fit.signals import PERIOD, Mask
from beetle.studies.fit.stages import noise
from beetle.studies.fit.stages.actuators import Rotors, Servos
from beetle.studies.fit.stages.body import FORCE, TURNING, Airframe, Body
from beetle.studies.fit.stages.sensors import Sensors, rotation
from controller.types.robot import Array
from hw_interface.model.plant import PER_ROTOR_KEYS, PLANTS, Plant

# What is about to be done, and the share of the work that is done.
Progress = Callable[[str, float], None]

_SCALE_ERROR = 0.002  # σ, as a share of the mass
_MASS_SPREAD = 0.05
_FAR, _SURPRISING = 4.0, 3.0  # σ of a prior
_WEAK = 0.4  # a figure's σ, over its prior's
_KEY_PARAMETERS = ("rotor_gains", "cog_offset", "servo_zeros_deg", "inertia_scales", "imu_tilt_deg")
# These move all rotors' gains as one, which a draw for each rotor would turn into an imbalance.
_COMMON = ("mass_scale", "thrust_per_volt")
_WITH_COMMON = ("rotor_gains", "rotor_drag", "rotor_axial_drag", "rotor_inertia_scale")
_ALIGNMENT = ("gyro_gains", "accelerometer_gains", "mocap_in_imu_deg", "room_tilt_deg")


def fit(
    paths: Sequence[Path],
    robot: str | None = None,
    mass: float | None = None,
    progress: Progress = lambda *_: None,
) -> Fit:
    """Raises InputError for logs that cannot be fitted, or that no plant explains."""
    progress("Reading", 0.0)
    record, airframe, warnings = intake.read(paths, robot, mass)
    base = PLANTS[BASE]
    each = {key: base.per_rotor(key, airframe.robot.rotors) for key in PER_ROTOR_KEYS}
    base = replace(base, **each)  # type: ignore[arg-type]
    found = Fit(tuple(paths), base, warnings=warnings)
    known = Knowledge()

    progress("Servos", 0.05)
    servos = Servos(record, airframe.robot, base)
    servos.fit(known)
    if servos.are_read:
        read = servos.readings
        both = [(read.values, servos.predicted(v)) for v in (known.priors, known.values)]
        _check(found, record, "Servo angles", "rad", read.times, servos.valid, both)
        _require_following(found, "servo", both[-1], servos.valid, 0.06, "rad")
        if servos.rate:
            found.add(noise.about("servo_reading_rate", servos.rate, 1.5))

    if len(record.all.imu):
        _fit_flight(found, known, record, airframe, servos, mass, progress)
    else:
        _split_bench_delay(known, base)
    known.derive(
        plant_key(base, "servo_dead_time", 0.03),
        ["servo_round_trip", "servo_reading_delay", "command_delay"],
        lambda trip, reading, command: trip - reading - command,
    )
    found.add(*map(known.figure, known.values))
    common = [name for name in _COMMON if name in known.values]
    if "rotor_gains" in known.values:
        found.apart = {name: known.figure(name, common) for name in _WITH_COMMON}
        found.apart |= dict.fromkeys(common)
    if not any(any(figure.shown) for figure in found.figures.values()):
        raise InputError(f"{found.names}: too little happens to show anything")
    found.doubts = _doubts(found, known)
    found.conclude()
    return found


def _doubts(found: Fit, known: Knowledge) -> dict[str, str]:
    """Of the figures that were searched for. The noise levels are read off directly."""
    doubts = {}
    for name, spread in known.spreads.items():
        figure = found.figures[name]
        if not any(figure.shown) or name == "mass_scale":
            continue
        if found.evidence and found.evidence.is_calm:
            doubts[name] = "too calm a flight"
        elif not all(figure.shown) or (figure.high - figure.low).max() > 2 * _WEAK * Z95 * spread:
            doubts[name] = "weakly shown"
        elif abs(figure.value - known.priors[name]).max() > _SURPRISING * spread:
            doubts[name] = "far from the prior"
    return doubts


def _split_bench_delay(known: Knowledge, base: Plant) -> None:
    """A bench shows the sum alone. The dead time takes what the other two priors leave."""
    if "servo_round_trip" not in known.values:
        raise InputError("the bench logs hold too few readings to fit")
    (trip,) = known.values["servo_round_trip"]
    for key in ("command_delay", "servo_reading_delay"):
        known.assume(Unknown(key, min(getattr(base, key), trip / 2), 0.005))


def _fit_flight(
    found: Fit,
    known: Knowledge,
    record: Record,
    airframe: Airframe,
    servos: Servos,
    mass: float | None,
    progress: Progress,
) -> None:
    robot, base = airframe.robot, found.base
    flying = airborne(record, robot)
    found.airborne_seconds = PERIOD * float(flying.sum())
    if mass is None:
        known.assume(plant_key(base, "mass_scale", _MASS_SPREAD))
    else:
        scale, variance = np.array([mass / robot.mass]), np.array([[_SCALE_ERROR**2]])
        known.add([plant_key(base, "mass_scale", _MASS_SPREAD)], scale, [True], variance)

    progress("Rotors", 0.35)
    rotors = Rotors(record, robot, base)
    rotors.fit(known)
    if rotors.are_read:
        read = rotors.lag.readings
        both = [(read.values, rotors.lag.predicted(v)) for v in (known.priors, known.values)]
        _check(found, record, "Rotor speeds", "rpm", read.times, read.times > 0, both)
        usual = float(np.median(read.values))
        _require_following(found, "rotor", both[-1], read.times > 0, 0.04 * usual, "rpm")
        found.add(noise.rpm(rotors, known.values))
        if rotors.rate:
            found.add(noise.about("rpm_reading_rate", rotors.rate, 1.0))

    progress("IMU and motion capture", 0.4)
    sensors = Sensors(record, robot, base, flying)
    sensors.fit(known)
    both = [sensors.compared(values) for values in (known.priors, known.values)]
    apart = "the IMU and motion capture do not show the same motion; check their axes and clocks"
    for title, unit, part, most in (("force", "m/s²", FORCE, 0.6), ("rate", "rad/s", GYRO, 0.08)):
        parts = [(seen[part], felt[part]) for seen, felt in both]
        title = f"Cameras' {title}, by the IMU"
        _check(found, record, title, unit, sensors.times, sensors.valid, parts)
        _require(found, parts[-1], sensors.valid, (0.3, most, unit), apart)
    _require_near(found, known, _ALIGNMENT, apart)

    progress("Body and air", 0.6)
    body = Body(record, airframe, base, flying, (servos, rotors, sensors), known.values)
    given = body.fit(known)
    # Judged before the residual wrench, which could explain much of either away.
    other = "the flight does not obey this robot's model: is it of another robot, or in contact?"
    felt, model = body.compared(known.values, False)
    _require(found, (felt[FORCE], model[FORCE]), body.valid, (0.6, 1.0, "m/s²"), other)
    if (seconds := body.seconds_pushed(known.values)) > 1:
        found.warnings.append(
            f"for {seconds:.0f} s a force that no key explains acts on the robot, as in contact or "
            "a strong draught; it may bend the fit, so give free flights in calm air alone"
        )

    progress("Residual wrench", 0.85)
    found.residual, found.evidence = body.refit(known, given), body.evidence()
    both = [body.compared(known.priors, False), body.compared(known.values, True)]
    for title, unit, part, most in (
        ("Specific force", "m/s²", FORCE, 1.0),
        ("Angular acceleration", "rad/s²", TURNING, 1.5),
    ):
        parts = [(felt[part], model[part]) for felt, model in both]
        _check(found, record, title, unit, body.times, body.valid, parts)
        _require(found, parts[-1], body.valid, (0.6, most, unit), other)
    _require_near(found, known, _KEY_PARAMETERS, other)
    _derive(known, base)

    progress("Noise", 0.95)
    thrusts = rotors.lag.thrusts(known.values)
    found.add(*noise.imu(record, robot, base, flying, thrusts), *noise.mocap(record, flying))
    found.add(*noise.battery(record, robot, thrusts), *noise.air(body, robot, base, known.values))
    found.spectrum = noise.spectrum(record, flying)


def _derive(known: Knowledge, base: Plant) -> None:
    known.derive(
        plant_key(base, "command_delay", 0.03),
        ["rotor_round_trip", "rpm_reading_delay"],
        np.subtract,
    )
    known.derive(plant_key(base, "inertia_scale", 0.3, 0.009), ["inertia_scales"], np.mean)
    known.derive(
        plant_key(base, "mocap_tilt_deg", 2.0),
        ["imu_tilt_deg", "mocap_in_imu_deg"],
        lambda imu, between: (rotation(imu) * rotation(between)).as_euler("xyz", degrees=True),
    )


def _check(
    found: Fit,
    record: Record,
    title: str,
    unit: str,
    times: Array,
    valid: Mask,
    both: Sequence[tuple[Array, Array]],
) -> None:
    """`both` is the log and the model, first with the priors and then with the fit."""
    held = valid & record.where(record.held_back, times)
    (logged_before, before), (logged, after) = ((a[:, held], b[:, held]) for a, b in both)
    check = Check(title, unit, times[held], logged, before + logged - logged_before, after)
    if held.any():
        found.checks.append(check)


def _require(
    found: Fit, both: tuple[Array, Array], valid: Mask, limit: tuple[float, float, str], why: str
) -> None:
    """For four fifths of the time, the miss must be under a share of the signal's own swing, or
    under a size. `limit` has those two, and the unit."""
    (logged, model), (share, most, unit) = (signal[:, valid] for signal in both), limit
    missed = np.sqrt(np.quantile(((logged - model) ** 2).mean(axis=0), 0.8))
    if missed > max(most, share * float(logged.std(axis=1).mean())):
        raise InputError(f"{found.names}: {why} (the best fit misses by {missed:.2g} {unit})")


def _require_following(
    found: Fit, part: str, both: tuple[Array, Array], valid: Mask, most: float, unit: str
) -> None:
    """Each arm on its own, as one dead servo or wire would bend the figures that all share."""
    read, model = (signal[:, valid] for signal in both)
    missed = np.median(abs(read - model), axis=1)
    if (wrong := np.flatnonzero(missed > np.maximum(most, 0.3 * model.std(axis=1)))).size:
        raise InputError(
            f"{found.names}: the readings of {part} {', '.join(map(str, wrong + 1))} do not follow "
            f"the commands (the best fit misses by {missed.max():.3g} {unit})"
        )


def _require_near(found: Fit, known: Knowledge, names: Sequence[str], problem: str) -> None:
    for name in names:
        if abs(known.values[name] - known.priors[name]).max() > _FAR * known.spreads[name]:
            parts = ", ".join(f"{part:.3g}" for part in known.values[name])
            raise InputError(f"{found.names}: {problem} ({name} would be {parts})")
