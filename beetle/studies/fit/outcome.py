"""What a fit has found."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from beetle.studies.fit.evidence import Evidence
from beetle.studies.fit.knowledge import Figure
from beetle.studies.fit.paths import Distance, distance
from controller.types.robot import Array
from controller.types.signals import TICK
from hw_interface.model.plant import NUMERIC_KEYS, Plant
from hw_interface.model.residual import Residual

BASE = "measured"
_LIMITS = {key.name: key.metadata["limits"] for key in NUMERIC_KEYS}
# What is fitted though no plant has a key for it: what it is, and what the plant takes it to be.
BEYOND: dict[str, tuple[str, float | None]] = {
    "servo_round_trip": ("From a servo's command to its reading", None),
    "rotor_round_trip": ("From a rotor's command to its reading", None),
    "inertia_scales": ("Of the inertia about x, y and z; the plant has their mean", None),
    "module_inertia": ("Of a tilt module about its axis", None),
    "room_tilt_deg": ("Roll and pitch of the cameras' world against gravity", 0.0),
}
_KEY_PARAMETERS = ("cog_offset", "servo_zeros_deg", "inertia_scale", "rotor_lag", "tilt_loss_scale")
_WORSE = 1.2  # times the unfitted error


@dataclass(frozen=True)
class Check:
    """A signal of the part that was held back, (channels, n), and the model before and after."""

    title: str
    unit: str
    times: Array
    logged: Array
    before: Array
    after: Array

    @property
    def errors(self) -> tuple[float, float]:
        """The RMS before and after."""
        before, after = (np.mean((self.logged - model) ** 2) for model in (self.before, self.after))
        return float(np.sqrt(before)), float(np.sqrt(after))


@dataclass(frozen=True)
class Prediction:
    """The tool's paths in a flight that was not fitted: as logged, and as flown again."""

    log: Path
    logged: Array
    unfitted: Array
    fitted: Array
    in_draughts: Array  # the fitted plant with its draughts, which the other two are without
    ups: Array  # its attitudes, as in `Evidence`

    @property
    def errors(self) -> dict[str, Distance | None]:
        return {
            "unfitted": distance(self.logged, self.unfitted),
            "fitted": distance(self.logged, self.fitted),
            "noise alone": distance(self.fitted, self.in_draughts),
        }

    @property
    def failure(self) -> str | None:
        unfitted, fitted, noise = self.errors.values()
        if fitted is None or len(self.fitted) < len(self.logged):
            flown = f"{TICK * len(self.fitted):.1f} s of its {TICK * len(self.logged):.1f} s"
            return f"the fitted plant flies only {flown}"
        if unfitted and np.greater(fitted, _WORSE * np.hypot(unfitted, noise or 0.0)).any():
            return "the fitted plant predicts it less well than the unfitted one"
        return None


def _within_limits(figure: Figure) -> Figure:
    value, low, high = np.clip([figure.value, figure.low, figure.high], *_LIMITS[figure.name])
    return replace(figure, value=value, low=low, high=high)


@dataclass
class Fit:
    logs: tuple[Path, ...]
    base: Plant
    figures: dict[str, Figure] = field(default_factory=dict)
    # For draws that treat each figure apart: a narrower interval, or None not to draw it.
    apart: dict[str, Figure | None] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    residual: Residual | None = None
    evidence: Evidence | None = None
    predictions: list[Prediction] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)  # by figure, why not to rely on it
    airborne_seconds: float = 0.0
    spectrum: tuple[Array, Array] | None = None  # Hz, and the density of each IMU channel

    @property
    def names(self) -> str:
        return ", ".join(map(str, self.logs))

    @property
    def keys(self) -> list[Figure]:
        """The figures that a plant has, by name."""
        return [self.figures[name] for name in sorted(self.figures) if name in _LIMITS]

    @property
    def drawn(self) -> list[Figure]:
        """The keys, with the intervals that `beetle tune` is to draw from."""
        figures = (self.apart.get(figure.name, figure) for figure in self.keys)
        return [_within_limits(figure) for figure in figures if figure]

    @property
    def beyond(self) -> list[Figure]:
        figures = (self.figures.get(name) for name in BEYOND)
        return [figure for figure in figures if figure and any(figure.shown)]

    @property
    def untouched(self) -> list[str]:
        """The plant's keys that were not tried."""
        return sorted(set(_LIMITS) - set(self.figures))

    def add(self, *figures: Figure) -> None:
        self.figures |= {figure.name: figure for figure in figures}

    def conclude(self) -> None:
        """Brings each figure within its key's limits, and warns of what the plant cannot hold."""
        for figure in self.keys:
            least, most = _LIMITS[figure.name]
            if (figure.high < least).any() or (figure.low > most).any():
                self.warnings.append(
                    f"{figure.name} fits as {figure.value[0]:.3g}, but a plant's lies between "
                    f"{least:g} and {most:g}"
                )
                self.doubts[figure.name] = "beyond its limit"
            self.add(_within_limits(figure))
        for figure in self.beyond:
            meaning, taken = BEYOND[figure.name]
            if figure.name == "inertia_scales":
                taken = float(figure.value.mean())
            slack = 0.05 + figure.high - figure.low
            if taken is not None and (abs(figure.value - taken) > slack).any():
                parts = ", ".join(f"{part:.3g}" for part in figure.value)
                self.warnings.append(f"no plant can hold {figure.name} of {parts}. {meaning}")
        for check in self.checks:
            before, after = check.errors
            if after > _WORSE * before:
                self.warnings.append(
                    "on the part that was held back, the prior is nearer to the log than the fit "
                    f"is ({check.title}); give a longer log"
                )
        hidden = [f.name for f in self.keys if f.name in _KEY_PARAMETERS and not all(f.shown)]
        if self.evidence and self.evidence.is_calm:
            self.warnings.append(
                "too calm a flight: the commands do little but answer noise, so the figures of "
                "the actuators, the body and the sensors may lie outside their intervals; "
                "fly `identify`"
            )
        elif self.evidence and hidden:
            self.warnings.append(f"too calm a flight to show {', '.join(hidden)}; fly `identify`")

    def add_prediction(self, prediction: Prediction) -> None:
        self.predictions.append(prediction)
        if prediction.failure:
            self.warnings.append(f"{prediction.log}: {prediction.failure}")
