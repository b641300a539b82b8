"""A trajectory file's parts: the lines above its header, its columns, and their numbers."""

import re
from dataclasses import dataclass, field
from math import nan
from pathlib import Path

import numpy as np

from beetle.errors import InputError
from beetle.inputs import csv_cells, plain_yaml
from beetle.inputs.files import read_text
from beetle.inputs.trajectory import matrices
from beetle.inputs.trajectory.columns import (
    Columns,
    among_words,
    is_complete,
    is_header,
    named,
    unnamed,
    with_units,
)
from controller.types.robot import Array

MAX_ROWS = 50_000
_MAX_PREAMBLE, _MAX_PREAMBLE_CHARACTERS = 1000, 200_000  # above the first row
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_SUFFIXES = (".txt", ".tum", ".tsv", ".dat")


@dataclass(frozen=True)
class Table:
    columns: Columns
    values: dict[str, Array]  # by meaning, as written; NaN in a row that has a fault
    places: list[str]
    faults: dict[int, str]  # by row, with the place
    settings: dict[str, tuple[str, str]]  # the `key,value` lines: value and place
    has_header: bool


@dataclass
class _Top:
    lines: int = 0
    names: list[str] = field(default_factory=list)
    place: str = ""  # of the names
    delimiter: str = ","
    settings: dict[str, tuple[str, str]] = field(default_factory=dict)


def is_table(path: Path) -> bool:
    """And not a scenario, which may have any suffix but .csv."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".yaml", ".yml", ".json"):
        return suffix == ".csv"
    text = read_text(path, csv_cells.MAX_BYTES)[: plain_yaml.MAX_BYTES]
    if re.search(r"""(?m)^[^#\n]*\b(path|csv|script)["']? *:""", text):
        return False
    return suffix in _SUFFIXES or bool(re.search(r"(?m)^\d[^\n:]*\d$", text))


def read_table(path: Path) -> Table:
    lines = csv_cells.read_lines(path)
    sizes = np.cumsum([len(line) for line in lines[:_MAX_PREAMBLE]])
    top = _top(lines[: np.searchsorted(sizes, _MAX_PREAMBLE_CHARACTERS)], path)
    _find_names_among_words(top, lines, path)
    columns = named(top.names, top.place) if top.names else None
    width, number = len(top.names), csv_cells.Numbers()
    rows: list[list[float]] = []
    places, faults = [], {}
    for place, cells in csv_cells.split(lines[top.lines :], top.delimiter, path, top.lines):
        if len(rows) == MAX_ROWS:
            raise InputError(f"{place}: more than the limit of {MAX_ROWS:,} rows")
        if columns is None:
            width = len(_trimmed(cells))
            columns = unnamed(cells[:width], top.delimiter in " \t", place)
        try:
            if len(cells) < width or any(cells[width:]):
                count = f"{width} column names" if top.names else f"a first row of {width}"
                raise csv_cells.BadValue(f"{place}: {len(cells)} values under {count}")
            rows.append([number(cells[one.index], one.name, place) for one in columns.values()])
        except csv_cells.BadValue as error:
            faults[len(rows)] = str(error)
            rows.append([nan] * len(columns))
        places.append(place)
    if columns is None or not rows:
        raise InputError(f"{path}: no rows under the header")
    values = dict(zip(columns, np.array(rows).T, strict=True))
    if "r11" in values:
        values.setdefault("time", np.arange(len(rows)) / matrices.RATE_HZ)
    return Table(columns, values, places, faults, top.settings, bool(top.names))


def _top(lines: list[str], path: Path) -> _Top:
    """Numpy writes its header as comments; one counts unless a plain line says otherwise."""
    top, plain = _Top(), False
    commented: dict[str, tuple[str, str]] = {}
    for index, line in enumerate(lines):
        place = f"{path}:{index + 1}"
        comment = bool(csv_cells.COMMENT.match(line.lstrip(' \t"')))
        line = re.sub(r'^\s*("?)[#%]+\s*', r"\1", line)
        delimiter = _delimiter(line)
        cells = _cells(line, delimiter, path, index)
        if not cells or (comment and plain):
            continue
        if plain and not _is_row(cells) and (names := with_units(top.names, cells)):
            top.names = names
            continue
        if not comment and (plain or _is_row(cells)):
            # Numpy puts spaces between the numbers, whatever the header has.
            if not (top.names and top.delimiter != " " and top.delimiter in line):
                top.delimiter = delimiter
            top.lines, top.settings = index, commented | top.settings
            return top
        # A comment may also be a sentence about x, y and z.
        if is_header(cells) and (not comment or is_complete(cells)):
            top.names, top.place, top.delimiter, plain = cells, place, delimiter, not comment
        else:
            settings = commented if comment else top.settings
            settings[cells[0].lower().rstrip(":")] = ",".join(cells[1:]).lower(), place
    if top.names:
        raise InputError(f"{path}: no rows under the header")
    raise InputError(f"{path}: no rows of numbers, such as time,x,y,z")


def _find_names_among_words(top: _Top, lines: list[str], path: Path) -> None:
    """Where a header has more words than the rows have columns, or was taken for a title."""
    delimiter = _delimiter(lines[top.lines])
    rows = (_cells(line, delimiter, path, 0) for line in lines[top.lines : top.lines + 9])
    width = max((len(cells) for cells in rows if cells and _is_row(cells)), default=len(top.names))
    if len(top.names) == width:
        return
    for index in reversed(range(top.lines)):
        names = among_words(lines[index], width)
        # Under a plain header of a few names, short rows are more probably cut short.
        if names and (width > 7 or csv_cells.COMMENT.match(lines[index].lstrip(' \t"'))):
            top.names, top.place, top.delimiter = names, f"{path}:{index + 1}", delimiter
            return
        if top.place == f"{path}:{index + 1}":
            return


def _is_row(cells: list[str]) -> bool:
    """Even one with a fault, which must not pass for a title and be lost."""
    numeric = [bool(_NUMBER.fullmatch(cell)) or cell.lower() in ("nan", "inf") for cell in cells]
    return sum(numeric) >= (2 if numeric[0] else 3) and 2 * sum(numeric) >= len(cells)


def _cells(line: str, delimiter: str, path: Path, index: int) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"(?<=\S) (?=[\[(])", "", line)  # a unit belongs to its name
    found = csv_cells.split([line], delimiter, path, index, comments=False)
    return _trimmed(next(found, ("", []))[1])


def _delimiter(line: str) -> str:
    """A comma may be a decimal comma, so it comes last."""
    if "\t" in line.strip() and re.search(r"\d +[-\d]|\t\t[-\d]", line):
        return " "
    for delimiter in ";\t|":
        if delimiter in line.strip():
            return delimiter
    words = line.split()
    spaced = len(words) > 3 and all(_NUMBER.fullmatch(w) and w[-1] != "," for w in words)
    return "," if "," in line and not spaced else " "


def _trimmed(cells: list[str]) -> list[str]:
    """Spreadsheets pad every row to the widest."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]
