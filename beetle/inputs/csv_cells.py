"""The cells of a CSV file of numbers, as people and spreadsheets save one."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from math import isfinite, nan
from pathlib import Path

from beetle.errors import InputError
from beetle.inputs.files import read_text

MAX_BYTES = 50_000_000
MAX_LINE = 100_000  # characters
COMMENT = re.compile(r"%|```|#(?![A-Z/0]+[!?]?($|[,;\t|]))")  # not a spreadsheet's #N/A or #DIV/0!
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # either decimals or thousands
_THOUSANDS = re.compile(r"[-+]?\d{1,3}[.,'\s]\d{3}($|[.,'\s]\d)")


class BadValue(InputError):
    """A fault of one row alone."""


def read_lines(path: Path) -> list[str]:
    lines = read_text(path, MAX_BYTES).split("\n")
    if len(longest := max(lines, key=len)) > MAX_LINE:
        raise InputError(
            f"{path}:{lines.index(longest) + 1}: the line is longer than the limit of "
            f"{MAX_LINE:,} characters; each row needs a line of its own"
        )
    return lines


def rows(path: Path, column: str) -> Iterator[tuple[str, list[str]]]:
    """The place and cells of each row that has any. The line with `column` shows the delimiter."""
    text = "\n".join(read_lines(path))
    header = re.search(rf"^(?!#).*\b{column}\b.*$", text, re.MULTILINE | re.IGNORECASE)
    return split(io.StringIO(text), max(",;\t|", key=header[0].count) if header else ",", path)


def split(
    lines: Iterable[str], delimiter: str, path: Path, above: int = 0, comments: bool = True
) -> Iterator[tuple[str, list[str]]]:
    """`above` lines of the file come before these. A space stands for any run of blanks."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not (comments and COMMENT.match(cells[0])):
                yield f"{path}:{above + reader.line_num}", cells
    except csv.Error as error:
        raise InputError(f"{path}:{above + reader.line_num}: {error}") from None


class Numbers:
    """Reads one file's numbers. Its decimal mark may be a point or a comma.

    Where it has both, one that could as well set off thousands is refused.
    """

    def __init__(self) -> None:
        self._doubtful: dict[str, str] = {}  # by mark, the first such number and its place
        self._decimal: set[str] = set()  # the marks that have shown themselves to be decimal

    def __call__(self, cell: str, column: str, place: str) -> float:
        text = cell.replace("\N{MINUS SIGN}", "-")
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = nan
        if not isfinite(value):
            hint = "; write it with no thousands separator" * bool(_THOUSANDS.match(text))
            raise BadValue(f"{place}: {column}: {cell!r:.40} is not a finite number{hint}")
        mark = "," if "," in text else "." if "." in text else None
        if mark and (mark not in self._decimal or len(self._decimal) > 1):
            if _GROUPED.fullmatch(text):
                self._doubtful.setdefault(mark, f"{place}: {column}: {cell!r}")
            else:
                self._decimal.add(mark)
            self._refuse_doubt()
        return value

    def _refuse_doubt(self) -> None:
        for mark, other in (",.", ".,"):
            if mark in self._doubtful and other in self._decimal:
                raise InputError(
                    f"{self._doubtful[mark]} is ambiguous, as other numbers have the decimal mark "
                    f"{other!r}; write it with that mark, and no thousands separator"
                )
