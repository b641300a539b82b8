"""The cells of a CSV file of numbers, as people and spreadsheets save one."""

import csv
import io
import re
from collections.abc import Iterator
from math import isfinite, nan
from pathlib import Path

from beetle.errors import InputError
from beetle.inputs.reading.files import read_text

MAX_BYTES = 50_000_000
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #N/A or #DIV/0!


def rows(path: Path, column: str) -> Iterator[tuple[str, list[str]]]:
    """The place and cells of each row that has any. The line with `column` shows the delimiter."""
    text = read_text(path, MAX_BYTES)
    header = re.search(rf"^(?!#).*\b{column}\b.*$", text, re.MULTILINE | re.IGNORECASE)
    delimiter = max(",;\t|", key=header[0].count) if header else ","
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not _COMMENT.match(cells[0]):
                yield f"{path}:{reader.line_num}", cells
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: {error}") from None


def number(cell: str, column: str, place: str) -> float:
    try:
        # A comma that is still inside a cell is a decimal comma.
        value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = nan
    if not isfinite(value):
        raise InputError(f"{place}: {column}: {cell!r:.40} is not a finite number")
    return value
