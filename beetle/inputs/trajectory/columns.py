"""What the columns of a trajectory file mean: by their names, or else by their number."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from math import pi

from beetle.errors import InputError
from beetle.inputs.trajectory import matrices

POSITION = ("px", "py", "pz")
QUATERNION = ("qw", "qx", "qy", "qz")
ANGLES = ("roll", "pitch", "yaw")
AXES = ("x", "y", "z", "yaw")  # of a polynomial piece
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_RADIANS = {"rad": 1.0, "deg": pi / 180, "degrees": pi / 180, "°": pi / 180}
_UNITS = {
    "time": SECONDS | {"sec": 1.0, "seconds": 1.0, "\N{MICRO SIGN}s": 1e-6},
    **dict.fromkeys(POSITION, _METRES),
    **dict.fromkeys(ANGLES, _RADIANS),
}
_ALL_UNITS = {unit for units in _UNITS.values() for unit in units}
_SUFFIXES = "|".join(_ALL_UNITS)
_UNIT = re.compile(rf"(.*?)\s*(?:[\[(](.*)[\])]|[_ /]({_SUFFIXES}))")
# Of a name's letters and digits alone.
_SPELLINGS = {
    r"t|times?|(time)?stamp": "time",
    r"(?:p|t|pos|prsr|[a-z]*position)?([xyz])": r"p\1",
    r"(?:q|qrs|quat|quaternion|[a-z]*orientation)([wxyz])": r"q\1",
    r"roll|pitch|yaw|duration": r"\g<0>",
    r"psi|heading": "yaw",
}
_POWER = re.compile(r"(x|y|z|yaw)\^\d\d?")
_NAME = re.compile(rf"(?i)(?:\w[\w.]*\w|\w)(?: ?[\[(](?:{_SUFFIXES})?[\])])?")
_LAB = ("time", *POSITION, *QUATERNION)
_UNNAMED = {
    4: ("time", *POSITION),
    5: ("time", *POSITION, "yaw"),
    8: ("time", *POSITION, "qx", "qy", "qz", "qw"),  # TUM
    33: ("duration", *(f"{axis}^{power}" for axis in AXES for power in range(8))),  # Crazyswarm
}
_EUROC_WIDTHS = (8, 17)  # a tracker's poses, and the full state


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # as it was written
    scale: float | None = None  # to SI; None if the name gives no unit


Columns = Mapping[str, Column]  # by meaning


def is_header(names: Sequence[str]) -> bool:
    """Whether these are the names of columns, and not words of a title."""
    meanings = {_meaning(name)[0] for name in names}
    return len(meanings & {"time", *POSITION}) >= 3 or {"x^0", "y^0"} <= meanings


def is_complete(names: Sequence[str]) -> bool:
    """Whether they begin with a column, and hold all that a trajectory needs."""
    meanings = [_meaning(name)[0] for name in names]
    return bool(meanings[0]) and ({"time", *POSITION} <= set(meanings) or "x^0" in meanings)


def among_words(line: str, width: int) -> list[str] | None:
    """The names of `width` columns, where they stand in a sentence: `# poses: t x y z (m)`."""
    words = _NAME.findall(line)
    meanings = [_meaning(word)[0] for word in words]
    for start in range(len(words) - width + 1):
        run = set(meanings[start : start + width])
        around = {*meanings[max(start - 1, 0) : start], *meanings[start + width :][:1]}
        whole = len(run) == width and None not in run and around <= {None, *run}
        if whole and {"time", *POSITION} <= run:
            return words[start : start + width]
    return None


def with_units(names: list[str], below: Sequence[str]) -> list[str] | None:
    """The names with their units, if the line `below` them holds those, as loggers write it."""
    units = [cell.strip("[]()-") for cell in below]
    if any(units) and _ALL_UNITS.isdisjoint(unit.lower() for unit in units):
        return None
    pairs = zip(names, chain(units, repeat("")), strict=False)
    return [f"{name} [{unit}]" if unit else name for name, unit in pairs]


def named(names: Sequence[str], place: str) -> Columns:
    lower = [name.lower() for name in names]
    only_labs = set(_LAB) <= set(lower)  # its other columns may have any names
    found: dict[str, Column] = {}
    # Beside a yaw or a quaternion, a heading is something else, such as the direction of travel.
    has_yaw = any(_meaning(name)[0] in ("yaw", "qw") for name in lower if "heading" not in name)
    for index, name in enumerate(names):
        meaning, unit = _meaning(name)
        if meaning is None or (only_labs and lower[index] not in _LAB):
            continue
        if has_yaw and "heading" in lower[index]:
            continue
        if meaning in found:
            raise InputError(f"{place}: the column {meaning!r} is repeated")
        units = _UNITS.get(meaning, {}) if unit else {}
        if units and unit not in units:
            raise InputError(f"{place}: {name}: the unit must be one of {', '.join(units)}")
        found[meaning] = Column(index, name, units.get(unit))
    wanted = ["time", *POSITION]
    if "x^0" in found:
        degree = max(int(name.partition("^")[2]) for name in found if "^" in name)
        axes = AXES if any(name.startswith("yaw^") for name in found) else AXES[:-1]
        wanted = ["duration", *(f"{axis}^{n}" for axis in axes for n in range(degree + 1))]
    elif found.keys() & set(QUATERNION) or any(re.match(r"q(uat)?_?\d", name) for name in lower):
        wanted += QUATERNION
    else:
        wanted += [name for name in ANGLES if name in found]
    if missing := [name for name in wanted if name not in found]:
        raise InputError(f"{place}: the column {missing[0]!r} is missing")
    return {name: found[name] for name in wanted}


def unnamed(first_row: Sequence[str], spaced: bool, place: str) -> Columns:
    width = len(first_row)
    names: Sequence[str] | None = _UNNAMED.get(width)
    if width in _EUROC_WIDTHS and not spaced:
        # TUM has spaces, and EuRoC nanoseconds. Anything else may have qw first or last.
        names = _LAB if re.fullmatch(r"\d{19}", first_row[0]) else None
    hint = ""
    if width - len(matrices.NAMES) in (0, 1):
        hint = ". For KITTI's poses, this row would have to hold a rotation matrix"
        if matrices.is_matrix(_numbers(first_row)[-len(matrices.NAMES) :]):
            names = ("time", *matrices.NAMES)[-width:]
    if names is None:
        raise InputError(
            f"{place}: {width} columns and no header; name them in a line above, such as "
            f"time,x,y,z,qw,qx,qy,qz. A trajectory needs a time and a position{hint}"
        )
    return {name: Column(index, name) for index, name in enumerate(names)}


def _numbers(cells: Sequence[str]) -> list[float]:
    try:
        return [float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")) for cell in cells]
    except ValueError:
        return [0.0] * len(cells)


def unit_scale(name: str) -> float:
    """To seconds or radians, by the unit in a column's name; 1 if it has neither kind."""
    return (_UNITS["time"] | _RADIANS).get(_name_and_unit(name)[1], 1.0)


def _name_and_unit(text: str) -> tuple[str, str]:
    """As in `t_ms` or `p_RS_R_x [m]`."""
    match = _UNIT.fullmatch(text := text.lower()[:100])
    return (match[1], (match[2] or match[3] or "").strip()) if match else (text, "")


def _meaning(name: str) -> tuple[str | None, str]:
    """And the unit."""
    name, unit = _name_and_unit(name)
    if _POWER.fullmatch(name):
        return name, ""
    bare = re.sub(r"[\W_]", "", name)
    for pattern, meaning in _SPELLINGS.items():
        if match := re.fullmatch(pattern, bare):
            return match.expand(meaning), unit
    return None, ""
