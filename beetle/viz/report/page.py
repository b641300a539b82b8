"""One offline HTML file, made of headings, tables and plots.

A plain string is always text: only `Markup` reaches the page as HTML. plotly.js draws the
figures, which are plain dictionaries.
"""

import gzip
from base64 import b64encode
from collections.abc import Iterable, Sequence
from pathlib import Path
from textwrap import wrap
from typing import Any

import orjson
from markupsafe import Markup

from beetle.log.folder import check_replaceable, write_whole
from beetle.viz.assets import asset

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
GOOD, BAD = "#17753c", "#c0261d"

_HERE = Path(__file__).parent
_PACKED = Markup('<script class="{}" type="application/gzip">{}</script>')
_PAGE = Markup("""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data: blob:; \
style-src 'unsafe-inline'; script-src 'unsafe-inline' 'unsafe-eval'">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<main>
<h1>{title}</h1>
{body}
</main>
<noscript>The plots need JavaScript.</noscript>
{libraries}
<script>{script}</script>
</body>
</html>
""")


def heading(text: str) -> Markup:
    return Markup("<h2>{}</h2>").format(text)


def paragraph(text: str) -> Markup:
    return Markup("<p>{}</p>").format(text)


def code(text: str) -> Markup:
    return Markup("<code>{}</code>").format(text)


def mark(passed: bool, text: str | None = None) -> Markup:
    """A word in green or red, for a table's cell or a paragraph."""
    kind = "passed" if passed else "failed"
    return Markup('<span class="{}">{}</span>').format(kind, text or kind)


def verdict(passed: bool, word: str, text: str) -> Markup:
    """The banner that a page opens with."""
    kind = "passed" if passed else "failed"
    return Markup('<p class="verdict {}"><b>{}</b> {}</p>').format(kind, word, text)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """Floats are shown to four significant figures, and None as a dash."""
    lines = [_row("th", header), *(_row("td", row) for row in rows)]
    return Markup('<div class="table"><table>{}</table></div>').format(Markup("\n").join(lines))


def columns(*blocks: Markup) -> Markup:
    """Side by side, where the window is wide enough."""
    cells = Markup().join(Markup("<div>{}</div>").format(block) for block in blocks)
    return Markup('<div class="columns">{}</div>').format(cells)


def lines(texts: Iterable[str]) -> Markup:
    items = Markup().join(Markup("<li>{}</li>").format(text) for text in texts)
    return Markup('<ul class="lines">{}</ul>').format(items)


def small_plots(plots: Iterable[Markup]) -> Markup:
    """In a row, or in as many as the window needs."""
    return Markup('<div class="small">{}</div>').format(Markup().join(plots))


def small_layout(title: str) -> dict[str, Any]:
    """For one of `small_plots`. The title is a user's text, and is wrapped."""
    rows = wrap(title, 34, max_lines=3)
    text = "<br>".join(map(plot_text, rows))
    above = {"xref": "x domain", "yref": "paper", "x": 0, "y": 1, "yanchor": "bottom"}
    return {
        "margin": {"l": 50, "r": 8, "t": 24 + 16 * len(rows), "b": 30},
        "showlegend": False,
        "annotations": [{"text": text, "showarrow": False, "align": "left", **above}],
    }


def plot(figure: dict[str, Any], height: int = 420, kind: str = "plain") -> Markup:
    """A plotly figure, as a dictionary of `data` and `layout`. numpy arrays may stand in it.

    Plots of the kind "time" zoom together, and show the 3D view's time.
    """
    text = _json(figure).decode()
    return Markup(
        '<figure class="{}"><div style="height:{}px"></div>'
        '<script type="application/json">{}</script></figure>'
    ).format(kind, height, Markup(text.replace("<", "\\u003c")))  # no "</script>" can end it


def plot_text(text: str) -> str:
    """A user's text for a legend, title or label, where plotly would obey tags and links."""
    escaped = _encodable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return escaped.replace("%{", "&#37;{")


def source(path: Path) -> Markup:
    """A file of our own, as it is."""
    return Markup(path.read_text(encoding="utf-8"))


def library(name: str) -> Markup:
    """Compressed to a third, under its licence notice. page.js unpacks and runs it."""
    script = _PACKED.format("library", b64encode(asset(f"{name}.gz").read_bytes()).decode())
    return Markup("<!-- {}\n\n{}-->\n{}").format(name, source(asset(f"{name}.LICENSE")), script)


def packed(data: Any) -> Markup:
    """Compressed JSON, for `unpack` in page.js."""
    return _PACKED.format("data", b64encode(gzip.compress(_json(data), 4, mtime=0)).decode())


def check_path(path: Path) -> None:
    """Raises OSError where `write_page` would refuse to replace a file."""
    check_replaceable(path, _PAGE.encode())


def write_page(path: Path, title: str, blocks: Iterable[str]) -> None:
    """Replace `path` in one step, so that an interruption never leaves half a page."""
    page = _PAGE.format(
        title=title,
        style=source(_HERE / "page.css"),
        body=Markup("\n").join(blocks),
        libraries=library("plotly.js"),
        script=source(_HERE / "page.js"),
    )
    write_whole(path, page.encode(errors="replace"))


def _row(tag: str, cells: Sequence[object]) -> Markup:
    shown = ("–" if c is None else f"{c:.4g}" if isinstance(c, float) else c for c in cells)
    inner = Markup().join(Markup("<{0}>{1}</{0}>").format(tag, cell) for cell in shown)
    return Markup("<tr>{}</tr>").format(inner)


def _encodable(text: str) -> str:
    """A file's name need not be valid Unicode."""
    return text.encode(errors="replace").decode()


def _as_list(array: Any) -> Any:
    """orjson itself takes only contiguous arrays."""
    return array.tolist()


def _json(data: Any) -> bytes:
    return orjson.dumps(data, default=_as_list, option=orjson.OPT_SERIALIZE_NUMPY)
