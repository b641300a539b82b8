import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from beetle.cli.flying import options as option
from beetle.cli.flying.display import progress_bar, show
from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.preparation import Setup, prepare
from beetle.flight.runner import execute
from beetle.results.folder import folder_name, make_writable
from beetle.results.result import Result

app = typer.Typer()


@app.command()
def run(
    scenarios: Annotated[
        list[str], typer.Argument(help="Shipped names, or YAML, CSV or Python files.")
    ],
    backend: option.BackendName = "embedded",
    tuning: option.TuningName = None,
    plant: option.PlantName = None,
    robot: option.RobotName = None,
    seed: option.Seed = 0,
    settings: option.Set = None,
    out: option.Out = Path("runs"),
    junit: Annotated[Path | None, typer.Option(help="Write the results as JUnit XML.")] = None,
    report: option.Report = True,
    check: Annotated[bool, typer.Option("--check", help="Check the input; do not fly.")] = False,
    gui: option.Gui = False,
    attach: option.Attach = False,
    render_engine: option.RenderEngine = None,
    port: option.Port = None,
    site: option.Site = None,
    yes: option.Yes = False,
) -> None:
    """Fly scenarios and score them. Ctrl-C lands; a second Ctrl-C stops the rotors at once."""
    chosen = Backend(backend, gui, attach, render_engine, port, site, yes)
    setups = [
        prepare(
            name,
            backend=chosen,
            tuning=tuning,
            plant=plant,
            robot=robot,
            seed=seed,
            set=settings or (),
        )
        for name in scenarios
    ]
    for setup in setups:
        for warning in setup.scenario.warnings:
            print(f"beetle: warning: {warning}", file=sys.stderr)
    if check:
        print(f"{len(setups)} checked, none flown")
        return
    if junit:
        make_writable(junit.parent)
        if junit.is_dir():
            raise InputError(f"--junit {junit}: is a folder; name a file")
    results: list[Result] = []
    why = "an earlier flight was interrupted"
    try:
        for setup, folder in zip(setups, _folders(setups, out), strict=True):
            with progress_bar(setup) as progress:
                results.append(execute(setup, folder, report, progress=progress))
            show(results[-1])
            if setup.mission.interrupted:
                break
            if not chosen.simulated and not results[-1].passed:
                why = "the flight before it failed, on the real robot"
                break
    except Exception as error:
        why = str(error)
        raise
    finally:
        if junit:
            _write_junit(junit, results, setups[len(results) :], why)
    passed = sum(result.passed for result in results)
    if len(setups) > 1:
        skipped = len(setups) - len(results)
        print(
            f"{passed} of {len(setups)} passed" + (f"; {skipped} not flown: {why}" * bool(skipped))
        )
    raise typer.Exit(0 if passed == len(setups) else 1)


def _folders(setups: Sequence[Setup], out: Path) -> list[Path]:
    """Two scenarios of one name each keep their result: the second goes to NAME-2."""
    names = [folder_name(setup.scenario.name) for setup in setups]
    seen: Counter[str] = Counter()
    folders = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name}-{seen[name]}" in names:
            seen[name] += 1
        folders.append(out / (name if seen[name] == 1 else f"{name}-{seen[name]}"))
    return folders


def _write_junit(path: Path, results: list[Result], unflown: list[Setup], why: str) -> None:
    from beetle.results.junit import junit_xml

    path.write_bytes(junit_xml(results, [(setup.header.scenario, why) for setup in unflown]))
