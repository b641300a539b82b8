import sys
import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from beetle.cli import explained, one_line, refusals
from beetle.cli import options as option
from beetle.cli.display import progress_bar, show, warn
from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.links import check_available
from beetle.flight.preparation import Setup, prepare
from beetle.flight.runner import check_law, execute
from beetle.log.folder import check_replaceable, check_writable, folder_name, write_whole
from beetle.log.junit import Unflown, junit_xml
from beetle.log.result import Result
from beetle.viz.viewers.live import Address, live_address

app = typer.Typer()


@app.command()
def run(
    scenarios: Annotated[
        list[str], typer.Argument(help="Shipped names, or YAML, trajectory or Python files.")
    ],
    backend: option.BackendName = "embedded",
    tuning: option.TuningName = None,
    plant: option.PlantName = None,
    robot: option.RobotName = None,
    law: option.LawName = None,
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
    live: option.Live = False,
    live_at: option.LiveAt = None,
) -> None:
    """Fly scenarios and score them. Ctrl-C lands; a second Ctrl-C stops the rotors at once."""
    chosen = Backend(backend, gui, attach, render_engine, port, site, yes)
    address = live_address(live_at or live)
    check_writable(out)
    if junit:
        if not junit.exists():
            check_writable(junit.parent)
        check_replaceable(junit, junit_xml([]))
    given = partial(prepare, backend=chosen, tuning=tuning, plant=plant, robot=robot, seed=seed)
    batch = _Batch(scenarios, partial(given, set=settings or ()), law)
    if check:
        batch.check_folders(out)
        if batch.setups:
            check_available(chosen)
            refused = f"; {batch.refused} refused" * bool(batch.refused)
            print(f"{len(scenarios)} checked, none flown{refused}")
        raise typer.Exit(2 if batch.refused else 0)
    try:
        if chosen.simulated or not batch.refused:
            batch.fly(out, report, address)
        else:  # a real robot's flights may each count on the one before
            batch.skip_rest("another scenario was refused, on the real robot")
    finally:
        if junit:
            write_whole(junit, junit_xml(batch.outcomes))
    if len(scenarios) > 1 and batch.setups:
        print(batch.tally())
    raise typer.Exit(2 if batch.refused else 0 if batch.passed == len(scenarios) else 1)


class _Batch:
    """Each scenario has an outcome of its own at all times, whatever happens to the others."""

    def __init__(
        self, sources: Sequence[str], check: Callable[[str], Setup], law: str | None
    ) -> None:
        self._law = law
        why = "an earlier flight was interrupted"
        self.outcomes: list[Result | Unflown] = [Unflown(Path(s).stem, why) for s in sources]
        self.setups: dict[int, Setup] = {}
        self._said: set[str] = set()
        for index, source in enumerate(sources):
            try:
                check_law(setup := check(source), law)
                self.setups[index] = setup
            except Exception as error:
                self._refuse(index, error)
            else:
                self.outcomes[index] = Unflown(setup.header.scenario, why)
                warn(setup.scenario.warnings)

    @property
    def passed(self) -> int:
        return sum(isinstance(one, Result) and one.passed for one in self.outcomes)

    @property
    def refused(self) -> int:
        return sum(isinstance(one, Unflown) and one.refused for one in self.outcomes)

    def check_folders(self, out: Path) -> None:
        folders = _folders([one.scenario for one in self.outcomes], out)
        for index in self.setups:
            try:
                check_writable(folders[index])
            except InputError as error:
                self._refuse(index, error)

    def fly(self, out: Path, report: bool, live: Address | None) -> None:
        folders = _folders([one.scenario for one in self.outcomes], out)
        for index, setup in self.setups.items():
            try:
                with progress_bar(setup) as progress:
                    result = execute(
                        setup, folders[index], report, self._law, progress=progress, live=live
                    )
            except Exception as error:
                self._refuse(index, error)
                passed = False
            else:
                self.outcomes[index], passed = result, result.passed
                show(result)
            if setup.mission.interrupted:
                return
            if not (passed or setup.backend.simulated):
                self.skip_rest("the flight before it failed, on the real robot")
                return

    def skip_rest(self, why: str) -> None:
        for index, one in enumerate(self.outcomes):
            if isinstance(one, Unflown) and not one.refused:
                self.outcomes[index] = Unflown(one.scenario, why)

    def tally(self) -> str:
        parts = [f"{self.passed} of {len(self.outcomes)} passed"]
        parts += [f"{self.refused} refused"] * bool(self.refused)
        whys = [one.why for one in self.outcomes if isinstance(one, Unflown) and not one.refused]
        return "; ".join([*parts, f"{len(whys)} not flown: {whys[0]}"] if whys else parts)

    def _refuse(self, index: int, error: Exception) -> None:
        why = one_line(error := explained(error))
        if not isinstance(error, refusals()):  # our own fault, which a report of it should show
            traceback.print_exception(error)
            why = f"{self.outcomes[index].scenario}: {type(error).__name__}: {why}"
        self.outcomes[index] = Unflown(self.outcomes[index].scenario, why, refused=True)
        if why not in self._said:  # a bad option is the same for every scenario
            self._said.add(why)
            print(f"beetle: {why}", file=sys.stderr)


def _folders(scenarios: Sequence[str], out: Path) -> list[Path]:
    """Two scenarios of one name each keep their result: the second goes to NAME-2."""
    names = [folder_name(scenario) for scenario in scenarios]
    seen: Counter[str] = Counter()
    folders = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name}-{seen[name]}" in names:
            seen[name] += 1
        folders.append(out / (name if seen[name] == 1 else f"{name}-{seen[name]}"))
    return folders
