"""A comparison for the terminal, and as a page with its CSV, LaTeX and SVG beside it."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from markupsafe import Markup

from beetle.log.folder import check_replaceable, write_whole
from beetle.studies.campaign.stored import Stored
from beetle.studies.comparison import cells, csv_tables, latex
from beetle.studies.comparison.figure import forest_plot
from beetle.studies.comparison.pairing import Contrast
from beetle.studies.comparison.study import METHOD, Comparison
from beetle.studies.design.output import text_table
from beetle.text import printable
from beetle.viz.report import page

_PRINTED, _SHOWN = 5, 200  # remarks of a contrast, on the terminal and on the page


def write_files(comparison: Comparison, path: Path) -> list[Path]:
    """`path` is the page's. Nothing is written if a file of another kind is in the way."""
    figure, flights = forest_plot(comparison), path.with_name(f"{path.stem}-flights.csv")
    files = {
        path.with_suffix(".csv"): csv_tables.differences(comparison),
        flights: csv_tables.flights(comparison),
        path.with_suffix(".tex"): latex.tables(comparison),
        path.with_suffix(".svg"): figure.encode(),
    }
    for file, data in files.items():
        check_replaceable(file, data)
    title = "Comparison: " + ", ".join(comparison.campaigns)
    page.write_page(path, title, _blocks(comparison, figure, flights.name))
    for file, data in files.items():
        write_whole(file, data)
    return [path, *files]


def lines(comparison: Comparison) -> Iterator[str]:
    for contrast in comparison.contrasts:
        rows = [[printable(cell) for cell in row] for row in _rows(contrast)]
        yield printable(_title(contrast))
        yield text_table(cells.header(contrast), rows)
        yield f"  {contrast.tally()}"
        remarks = list(contrast.remarks())
        yield from (printable(f"  Seed {seed}: {words}") for seed, words in remarks[:_PRINTED])
        if len(remarks) > _PRINTED:
            yield f"  The files name {len(remarks) - _PRINTED} more such seeds."


def _title(contrast: Contrast) -> str:
    return f"{contrast.scenario}: {contrast.campaign} against {contrast.baseline}"


def _rows(contrast: Contrast) -> list[list[str]]:
    return [[cells.name(row), *cells.figures(row)] for row in contrast.rows]


def _blocks(comparison: Comparison, figure: str, flights: str) -> Iterator[Markup]:
    yield from (page.verdict(False, "NOTE", warning) for warning in comparison.warnings)
    yield page.paragraph(METHOD)
    first, *others = (_ranges(campaign) for campaign in comparison.campaigns.values())
    shared = [one for one in first if all(one in ranges for ranges in others)]
    facts = [_facts(campaign, shared) for campaign in comparison.campaigns.values()]
    rows = [[key, *(one[key] for one in facts)] for key in facts[0] if any(f[key] for f in facts)]
    yield page.table(["", *comparison.campaigns], rows)
    yield Markup('<div class="table">{}</div>').format(Markup(figure))  # whose text is escaped
    for contrast in comparison.contrasts:
        yield page.heading(_title(contrast))
        yield page.table(cells.header(contrast), _rows(contrast))
        yield page.paragraph(contrast.tally())
        remarks = contrast.remarks()
        if shown := list(islice(remarks, _SHOWN)):
            yield page.table(["Seed", "Unpaired, failed or left out"], shown)
        if rest := sum(1 for _ in remarks):
            yield page.paragraph(f"{flights} names {rest} more.")
    if shared:
        yield from (page.heading("Ranges of all the campaigns"), page.paragraph(", ".join(shared)))


def _ranges(campaign: Stored) -> list[str]:
    return [f"{key} {low} to {high}" for key, (low, high) in campaign.settings["ranges"].items()]


def _facts(campaign: Stored, shared: list[str]) -> dict[str, object]:
    settings = campaign.settings
    return {
        "Folder": str(campaign.folder),
        "Flights": len(campaign.outcomes),
        **{
            key.title(): settings.get(key) for key in ("law", "tuning", "plant", "robot", "backend")
        },
        "--set": " ".join(settings["set"]) or None,
        "Own ranges": ", ".join(one for one in _ranges(campaign) if one not in shared) or None,
    }
