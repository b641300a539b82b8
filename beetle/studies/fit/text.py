"""A fit in words: the plant file, and the table of the terminal and the page."""

from collections.abc import Iterator
from math import floor, log10

from beetle.inputs.layered import FORMAT
from beetle.inputs.plant_file import INTERVALS
from beetle.studies.fit.knowledge import Figure
from beetle.studies.fit.outcome import BASE, Fit

UNSHOWN = "not shown by the logs"
_MASS = "a flight cannot tell it from a gain of all rotors; give --mass"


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
    notes.append("Beside each figure stands its 95 % interval.")
    # A log's name may hold anything, and must stay a comment.
    lines = ["# " + "".join(c if c.isprintable() else "?" for c in note) for note in notes]
    lines += [f"format: {FORMAT}", f"base: {BASE}"]
    lines += [f"{figure.name}: {value(figure)}  # {interval(figure)}" for figure in fit.keys]
    lines += ["# `beetle tune` draws from these. They take the mass for exact.", f"{INTERVALS}:"]
    for figure in fit.drawn:
        digits = max(_digits(figure), _digits(fit.figures[figure.name]), 4)
        ends = zip(figure.low, figure.high, strict=True)
        pairs = [f"[{_number(low, digits)}, {_number(high, digits)}]" for low, high in ends]
        lines.append(f"  {figure.name}: {_listed(pairs)}")
    return "\n".join([*lines, *_residual(fit)]) + "\n"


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
        yield f"  {figure.name:<25} {value(figure):<34} {within}"
    yield f"RMS error on the fifth that was not fitted, of `{BASE}` and of the fit:"
    for check in fit.checks:
        before, after = check.errors
        yield f"  {check.title:<28} {before:8.3g} {after:8.3g} {check.unit}"
