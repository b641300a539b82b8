"""A comparison as an SVG forest plot. Each metric has its own axis, centred on zero."""

from collections.abc import Iterator
from math import floor, log10
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from beetle.studies.campaign.statistics import CONFIDENCE
from beetle.studies.comparison import cells
from beetle.studies.comparison.pairing import Row
from beetle.studies.comparison.study import Comparison
from beetle.text import printable
from beetle.viz.report.page import COLOURS

# In pixels. A letter's width is an upper estimate, as the viewer chooses the font.
_LETTER, _LINE, _AXIS, _GAP, _MARGIN = 7.2, 18, 280, 24, 10
_LONGEST = 48  # letters of a name
_INK, _GREY = "#1c2128", "#6b7480"

Panel = list[tuple[str, Row]]  # one metric of one scenario, by campaign


def forest_plot(comparison: Comparison) -> str:
    scenarios: dict[str, dict[str, Panel]] = {}
    for contrast in comparison.contrasts:
        for row in contrast.rows:
            panels = scenarios.setdefault(contrast.scenario, {})
            panels.setdefault(_short(cells.name(row)), []).append((contrast.campaign, row))
    _, *others = comparison.campaigns
    colours = dict(zip(others, COLOURS, strict=False))
    names = [name for panels in scenarios.values() for name in panels]
    left = _MARGIN + _LETTER * max(map(len, names)) + _GAP
    title = f"Difference from {_short(comparison.baseline)}, with its {CONFIDENCE:.0%} interval"
    notes = [_note(row) for contrast in comparison.contrasts for row in contrast.rows]
    width = max(left + _AXIS + _GAP + _LETTER * max(map(len, notes)), _LETTER * len(title))

    svg = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "class": "beetle-comparison"})
    _add(svg, "title", title)
    _add(svg, "rect", width="100%", height="100%", fill="white")
    y: float = _MARGIN + _LINE / 2
    _text(svg, _MARGIN, y, title)
    for label, colour in colours.items():
        y += _LINE
        _add(svg, "circle", cx=_MARGIN + 4, cy=y, r=3.5, fill=colour)
        _text(svg, _MARGIN + 14, y, _short(label))
    for scenario, panels in scenarios.items():
        y += 1.6 * _LINE
        _text(svg, _MARGIN, y, _short(scenario), font_weight="bold")
        for name, panel in panels.items():
            _text(svg, _MARGIN, y + _LINE, name)
            y = _draw_panel(svg, panel, left, y, colours)
    width, height = round(width + _MARGIN), round(y + _MARGIN + _LINE / 2)
    svg.attrib |= {"width": str(width), "height": str(height), "viewBox": f"0 0 {width} {height}"}
    svg.attrib |= {"font-family": "Helvetica, Arial, sans-serif", "font-size": "12", "fill": _INK}
    indent(svg)
    return tostring(svg, encoding="unicode") + "\n"


def _draw_panel(
    svg: Element, panel: Panel, left: float, top: float, colours: dict[str, str]
) -> float:
    """Returns the y at which it ends."""
    reach = _round_up(max((abs(value) for _, row in panel for value in _values(row)), default=0.0))
    middle, axis = left + _AXIS / 2, top + (len(panel) + 0.5) * _LINE
    _add(svg, "line", x1=left, x2=left + _AXIS, y1=axis, y2=axis, stroke=_GREY, stroke_width=0.6)
    _add(svg, "line", x1=middle, x2=middle, y1=top + _LINE / 2, y2=axis, stroke=_GREY)
    for side in (-1, 0, 1):
        x, label = middle + side * _AXIS / 2, f"{side * reach:+g}" if side else "0"
        _add(svg, "line", x1=x, x2=x, y1=axis, y2=axis + 3, stroke=_GREY)
        _text(svg, x, axis + 9, _minus(label), text_anchor="middle", font_size=10, fill=_GREY)
    for number, (campaign, row) in enumerate(panel, 1):
        y, colour = top + number * _LINE, colours[campaign]
        if places := [middle + value / reach * _AXIS / 2 for value in _values(row)]:
            x, *ends = places
            if ends:
                _add(svg, "line", x1=ends[0], x2=ends[1], y1=y, y2=y, stroke=colour, stroke_width=2)
            _add(svg, "circle", cx=x, cy=y, r=3.5, fill=colour)
        _text(svg, left + _AXIS + _GAP, y, _note(row))
    return axis + 0.6 * _LINE


def _values(row: Row) -> Iterator[float]:
    """The difference and the ends of its interval, as far as there are any."""
    if row.found.difference is not None:
        for value in (row.found.difference, *(row.found.interval or ())):
            yield 100 * value if row.is_rate else value


def _note(row: Row) -> str:
    known = [cell for cell in cells.change(row) if cell != cells.NONE]
    return _minus(f"{' '.join(known) or 'no value'}, n = {row.found.pairs}")


def _round_up(size: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    if not 1e-300 < size < 1e300:
        return max(size, 1.0)
    unit = 10.0 ** floor(log10(size))
    return next(step * unit for step in (1, 2, 5, 10, 20) if step * unit >= size)


def _minus(figures: str) -> str:
    return figures.replace("-", "−")


def _short(text: str) -> str:
    text, half = printable(text), _LONGEST // 2
    return text if len(text) <= _LONGEST else f"{text[: half - 1]}…{text[-half:]}"


def _text(svg: Element, x: float, y: float, text: str, **style: object) -> None:
    """`y` is the line's middle. Not every converter to PDF knows `dominant-baseline`."""
    _add(svg, "text", text, x=x, y=y + 4, **style)


def _add(svg: Element, tag: str, text: str | None = None, **attributes: object) -> None:
    shown = {
        key.replace("_", "-"): f"{value:.1f}" if isinstance(value, float) else str(value)
        for key, value in attributes.items()
    }
    SubElement(svg, tag, shown).text = text
