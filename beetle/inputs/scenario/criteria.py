"""The entries of `expect`: which metric each measures, over what time, and within what bounds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from beetle.errors import InputError
from beetle.inputs.files import Document, choices


@dataclass(frozen=True)
class Options:
    """What a metric takes beside its bounds and its window."""

    needed: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    windowed: bool = True  # by the `from` and `until` of `expect` itself
    bare: str | None = None  # the bound that a plain number stands for


# beetle/log/metrics.py measures these, but for the clearance, which needs the world's shapes.
BUILT_IN = {
    "position_rmse_m": Options(windowed=False, bare="max"),
    "attitude_rmse_deg": Options(windowed=False, bare="max"),
    "max_position_error_m": Options(bare="max"),
    "min_object_travel": Options(bare="min"),
    "press_rmse_n": Options(bare="max"),
    "peak_contact_force_n": Options(optional=("of",)),
    "force_band_share": Options(("band_n",), ("of",)),
    "final_position": Options(("of",)),
    "final_distance_m": Options(("to",), ("of",)),
    "clearance_m": Options(optional=("of",)),
    "time_s": Options(windowed=False),
}
NOT_METRICS = ("end", "from", "until")
RESERVED = (*BUILT_IN, *NOT_METRICS, "max_servo_rad")
_OWN = Options(windowed=False)
_OPTIONS = ("of", "to", "band_n")


@dataclass(frozen=True)
class Entry:
    """With neither bound it is measured, and is no criterion."""

    name: str
    metric: str
    min: float | None = None
    max: float | None = None
    start: float = 0.0
    until: float = inf
    of: str | None = None
    to: tuple[float | None, ...] | None = None
    band_n: tuple[float, float] | None = None

    def covers(self, time: float) -> bool:
        return self.start <= time <= self.until


def entries(expect: Mapping[str, Any]) -> list[Entry]:
    """`expect` is in plain values, as a log's header has it."""
    found = []
    for name, value in expect.items():
        if name in NOT_METRICS or value is None:
            continue
        keys = dict(value) if isinstance(value, Mapping) else {str(BUILT_IN[name].bare): value}
        metric = keys.pop("metric", name)
        outer = expect if BUILT_IN.get(metric, _OWN).windowed else {}
        start = keys.pop("from", outer.get("from", 0.0))
        until = keys.pop("until", outer.get("until", inf))
        found.append(Entry(name, metric, start=start, until=until, **keys))
    return found


def check_entries(document: Document, own: Collection[str]) -> None:
    """Raises InputError. `own` names the functions of the scenario's metrics file."""
    known = {**BUILT_IN, **dict.fromkeys(own, _OWN)}
    for name, value in (document.values.get("expect") or {}).items():
        if name in NOT_METRICS:
            continue
        place, keys = document.place("expect", name), value if isinstance(value, dict) else {}
        metric = keys.get("metric") or name
        if metric == name and name not in known:
            hint = choices(str(name), [*NOT_METRICS, *known])
            raise InputError(f"{place}: unknown key {f'expect.{name}'!r}; {hint}")
        if metric not in known:
            raise InputError(f"{place}: no metric {metric!r}; {choices(metric, known)}")
        if problem := _problem(name, metric, value, known):
            raise InputError(f"{place}: expect.{name}: {problem}")


def _problem(name: str, metric: str, value: object, known: Mapping[str, Options]) -> str | None:
    options = known[metric]
    if not isinstance(value, dict):
        allowed = value is None or options.bare
        return None if allowed else f"write {{min: X}}, {{max: X}} or both, not {value!r:.60}"
    if metric != name and (name in known or name in RESERVED):
        return "this name is taken; choose another"
    if not (name.isprintable() and name.strip()):
        return "a name must be printable text"
    for key in _OPTIONS:
        if key in options.needed and value.get(key) is None:
            return f"{metric} needs `{key}`"
        if key not in options.needed + options.optional and value.get(key) is not None:
            return f"{metric} takes no `{key}`"
    return None
