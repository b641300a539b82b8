"""Results for a terminal or for a script."""

from collections.abc import Iterable, Sequence

import orjson


def to_json(data: object) -> str:
    """Dataclasses become objects and arrays lists; NaN becomes null."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
    return orjson.dumps(data, default=lambda array: array.tolist(), option=options).decode()


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [[f"{c:.4g}" if isinstance(c, float) else str(c) for c in r] for r in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
