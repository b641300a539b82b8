"""beetle report LOG... or CAMPAIGN..."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from beetle import log
from beetle.cli.display import warn
from beetle.errors import InputError
from beetle.studies.campaign import report as campaign_report
from beetle.studies.campaign.stored import campaign_folder, read_campaign
from beetle.studies.campaign.summary import summarise
from beetle.viz.report import write_report

app = typer.Typer()


@app.command()
def report(
    logs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...|CAMPAIGN...",
            help="A flight.mcap or its folder; or campaigns' folders, the baseline first.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="By default report.html beside the input or, for several, comparison.html here.",
        ),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(
            help="A compared campaign's name; give one for each. By default its folder's."
        ),
    ] = None,
) -> None:
    """Draw flights as an offline HTML page, or compare campaigns flight by flight.

    A comparison of campaigns is also written as CSV, LaTeX and SVG, beside the page.
    """
    found = [campaign_folder(path) for path in logs]
    campaigns = [folder for folder in found if folder]
    if campaigns and None in found:
        other = logs[found.index(None)]
        problem = "is no campaign's folder" if other.exists() else "does not exist"
        raise InputError(f"{campaigns[0]} is a campaign, but {other} {problem}")
    if label and len(campaigns) < 2:
        raise InputError("--label is for a comparison of two or more campaigns")
    name = "report.html" if len(logs) == 1 else "comparison.html"
    if out is None and len(logs) == 1:
        out = campaigns[0] / name if campaigns else log.read(logs[0]).path.with_name(name)
    elif out is None:
        out = Path(name)
    elif out.is_dir():
        out /= name
    elif out.suffix.lower() not in (".html", ".htm"):  # a slip must not overwrite a log
        raise InputError(f"--out {out}: give a folder that exists, or a name that ends in .html")
    if len(campaigns) > 1:
        _compare(campaigns, label or (), out)
        return
    if campaigns:
        stored = read_campaign(campaigns[0])
        outcomes = list(stored.outcomes.values())
        summary = summarise(outcomes, stored.planned)
        campaign_report.write_report(out, summary, outcomes, stored.settings)
    else:
        write_report(logs, out)
    print(out)


def _compare(folders: Sequence[Path], labels: Sequence[str], out: Path) -> None:
    # scipy takes a while to import, and a flight's report does not need it.
    from beetle.studies.comparison.report import lines, write_files
    from beetle.studies.comparison.study import compare

    comparison = compare(folders, labels)
    written = write_files(comparison, out)
    warn(comparison.warnings)
    print(*lines(comparison), *written, sep="\n")
