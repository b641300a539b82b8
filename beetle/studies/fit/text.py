"""A fit in words: the plant file, and the table of the terminal and the page."""

from collections.abc import Iterator
from math import floor, log10

from beetle.inputs.layered import FORMAT
from beetle.inputs.plant_file import INTERVALS
from beetle.studies.fit.knowledge import Figure
from beetle.studies.fit.outcome import BASE, Fit, Prediction

UNSHOWN = "not shown by the logs"
_MASS = "a flight cannot tell it from a gain of all rotors; give --mass"
_UNITS = {
    "m": "cog_offset mocap_offset mocap_position_noise",
    "s": "command_delay servo_dead_time servo_lag servo_reading_delay rotor_lag rpm_reading_delay "
    "mocap_delay mocap_latency mocap_jitter servo_round_trip rotor_round_trip",
    "°": "servo_zeros_deg imu_tilt_deg mocap_tilt_deg room_tilt_deg",
    "rad": "servo_sticking servo_play mocap_angle_noise",
    "rad/s": "gyro_offset gyro_noise gyro_vibration",
    "rad/s²": "servo_acceleration",
    "m/s": "room_air_speed",
    "m/s²": "accelerometer_offset accelerometer_noise accelerometer_vibration",
    "Hz": "servo_reading_rate rpm_reading_rate mocap_rate",
    "1/s": "rotor_drag rotor_axial_drag",
    "V": "battery_volts battery_sag",
    "V/min": "battery_drain_per_minute",
    "1/V": "thrust_per_volt",
    "kg·m²": "module_inertia",
}


def unit(name: str) -> str:
    """Empty for a ratio."""
    return next((unit for unit, names in _UNITS.items() if name in names.split()), "")


def _digits(figure: Figure) -> int:
    """Enough to give the narrowest interval two figures."""
    digits = 1 - floor(log10(max(float((figure.high - figure.low).min()) / 2, 1e-7)))
    return max(digits, 3 if figure.value.max() < 1 else 0)  # no limit of a key is finer


def _number(value: float, digits: int) -> str:
    text = f"{round(value, digits) + 0.0:.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text


def value(figure: Figure) -> str:
    parts = [
        _number(part, _digits(figure) if shown else 6)
        for part, shown in zip(figure.value, figure.shown, strict=True)
    ]
    return _listed(parts)


def _listed(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"


def interval(figure: Figure) -> str:
    if not any(figure.shown):
        return f"the prior: {_MASS if figure.name == 'mass_scale' else UNSHOWN}"
    digits = _digits(figure)
    return ", ".join(
        f"{_number(low, digits)} to {_number(high, digits)}" if shown else "not shown"
        for low, high, shown in zip(figure.low, figure.high, figure.shown, strict=True)
    )


def plant_file(fit: Fit) -> str:
    notes = [f"Fitted by `beetle fit` to {fit.names}", *(f"Warning: {w}" for w in fit.warnings)]
    notes += [f"Evidence: {fit.evidence}"] if fit.evidence else []
    notes.append("Beside each figure stands its 95 % interval.")
    # A log's name may hold anything, and must stay a comment.
    lines = ["# " + "".join(c if c.isprintable() else "?" for c in note) for note in notes]
    lines += [f"format: {FORMAT}", f"base: {BASE}"]
    lines += [f"{f.name}: {value(f)}  # {interval(f)}{_doubt(fit, f)}" for f in fit.keys]
    lines += ["# `beetle tune` draws from these. They take the mass for exact.", f"{INTERVALS}:"]
    for figure in fit.drawn:
        digits = max(_digits(figure), _digits(fit.figures[figure.name]), 4)
        ends = zip(figure.low, figure.high, strict=True)
        pairs = [f"[{_number(low, digits)}, {_number(high, digits)}]" for low, high in ends]
        lines.append(f"  {figure.name}: {_listed(pairs)}")
    return "\n".join([*lines, *_residual(fit)]) + "\n"


def _doubt(fit: Fit, figure: Figure) -> str:
    return f" (doubtful: {fit.doubts[figure.name]})" if figure.name in fit.doubts else ""


def _residual(fit: Fit) -> Iterator[str]:
    if not fit.residual:
        return
    yield "# The wrench that the keys above have no form for. It was fitted together with them."
    yield "residual:\n  rotors:"
    for table in fit.residual.rotors:
        for index, row in enumerate(table):
            yield f"    {' ' if index else '-'} - {_listed([_number(part, 5) for part in row])}"
    yield "  body:"
    yield from (f"    - {_listed([_number(part, 5) for part in row])}" for row in fit.residual.body)


def summary(fit: Fit) -> Iterator[str]:
    for figure in (*fit.keys, *fit.beyond):
        half = (figure.high - figure.low).max() / 2
        within = f"± {_number(half, _digits(figure))}" if all(figure.shown) else interval(figure)
        measure = f"{value(figure)} {unit(figure.name)}"
        yield f"  {figure.name:<25} {measure:<38} {within}{_doubt(fit, figure)}"
    yield f"RMS error on the fifth that was not fitted, of the prior (`{BASE}`) and of the fit:"
    for check in fit.checks:
        before, after = check.errors
        yield f"  {check.title:<28} {before:8.3g} {after:8.3g} {check.unit}"
    if fit.evidence:
        yield f"Evidence: {fit.evidence}."
    for prediction in fit.predictions:
        yield f"RMS error of the tool's path in {prediction.log}, flown again:"
        for name, error in prediction.errors.items():
            yield f"  {name:<12} " + (
                "{:6.1f} mm {:6.2f}°".format(*error) if error else "not flown"
            )
        yield f"  {within_evidence(fit, prediction)}"
    yield "{}: {}".format(*verdict(fit)[1:])


def within_evidence(fit: Fit, prediction: Prediction) -> str:
    share = fit.evidence.share_near(prediction.ups) if fit.evidence else 0.0
    return f"{100 * share:.0f} % of that flight is at attitudes that the fit has evidence for."


def verdict(fit: Fit) -> tuple[bool, str, str]:
    """Whether nothing speaks against the plant, that in a word, and why."""
    if fit.warnings:
        return False, "Doubtful", "Read the warnings before you use this plant."
    if not fit.evidence:
        return True, "Servos fitted", "All other figures are the prior's."
    if not fit.predictions:
        advice = "To test its predictions, give a further flight with --check."
        if fit.evidence.share_of_all < 0.5:
            advice = f"For steeper leans, also fly `identify_wide`. {advice}"
        return True, "Fitted, not checked", f"The plant explains these logs. {advice}"
    sentences = []
    for prediction in fit.predictions:
        unfitted, fitted = (
            "{:.0f} mm and {:.1f}°".format(*error) if error else "no flight"
            for error in list(prediction.errors.values())[:2]
        )
        sentences.append(f"It predicts {prediction.log} to {fitted}; unfitted, {unfitted}.")
    return True, "Fitted and checked", " ".join(sentences)
