"""One flight from end to end: build the controller, open the link, fly, and write the files."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from time import perf_counter

from beetle.errors import InputError
from beetle.flight import links
from beetle.flight.backend import Backend
from beetle.flight.interrupts import Interrupts
from beetle.flight.loop import AnyController, fly
from beetle.flight.preparation import Setup, prepare
from beetle.inputs.overrides import Settings
from beetle.inputs.scenario.script import Script, blame
from beetle.log import LogWriter, Tick, read
from beetle.log import folder as files
from beetle.log.result import Result
from beetle.log.score import Score
from beetle.viz.scene import scenery_of
from controller.core import Controller
from controller.safety.fallback import Law
from controller.types.robot import Robot, Volume
from controller.types.tuning import Tuning
from hw_interface.link import Link, Simulator, Stopped

Observer = Callable[[Tick], None]
LawFactory = Callable[[Robot, Tuning], Law]
ControllerFactory = Callable[[Robot, Tuning, Volume], AnyController]


def run(
    scenario: str | Path | Script,
    *,
    backend: str = "embedded",
    tuning: str | Path | None = None,
    plant: str | Path | None = None,
    robot: str | Path | None = None,
    seed: int = 0,
    set: Settings = (),
    out: str | Path | None = "runs",
    report: bool = True,
    law: LawFactory | None = None,
    controller: ControllerFactory | None = None,
    progress: Observer | None = None,
    gui: bool = False,
    attach: bool = False,
    render_engine: str | None = None,
    port: str | None = None,
    site: str | Path | None = None,
    yes: bool = False,
) -> Result:
    """Flies a shipped scenario, a file or a script function, as `beetle run` does.

    `out=None` writes no files. `law(robot, tuning)` makes what takes the NMPC's place under our
    filter and supervisor; `controller(robot, tuning, volume)`, what replaces all three.
    `progress` is called with every tick.

    Bad input raises InputError before take-off; a flight that fails is returned like any other.
    """
    chosen = Backend(backend, gui, attach, render_engine, port, site, yes)
    setup = prepare(
        scenario, backend=chosen, tuning=tuning, plant=plant, robot=robot, seed=seed, set=set
    )
    folder = None if out is None else Path(out) / files.folder_name(setup.scenario.name)
    return execute(setup, folder, report, law, controller, progress)


def execute(
    setup: Setup,
    folder: Path | None,
    report: bool = True,
    law: LawFactory | None = None,
    controller: ControllerFactory | None = None,
    progress: Observer | None = None,
    link: Link | None = None,
) -> Result:
    """Flies what `prepare` has checked. `link`, not yet open, replaces the backend's own."""
    if folder:
        files.make_writable(folder)  # before a solver is compiled for nothing
    flying = _controller(setup, law, controller)
    if own := controller or law:
        name = getattr(own, "__qualname__", type(own).__qualname__)
        setup = replace(setup, header=replace(setup.header, law=name))
    link = link or links.make_link(setup, folder)
    with ExitStack() as stack:
        if folder:
            stack.enter_context(files.claim(folder))
        interrupts = stack.enter_context(closing(Interrupts()))
        result = replace(_fly(setup, link, flying, folder, progress, interrupts), folder=folder)
        return _publish(result, folder, report, interrupts) if folder else result


def _controller(
    setup: Setup, law: LawFactory | None, controller: ControllerFactory | None
) -> AnyController:
    inputs = setup.scene.robot, setup.tuning, setup.header.volume
    if controller:
        if law:
            raise TypeError("give a law or a controller, not both")
        return controller(*inputs)
    return Controller(*inputs, law(*inputs[:2]) if law else None)


def _fly(
    setup: Setup,
    link: Link,
    controller: AnyController,
    folder: Path | None,
    progress: Observer | None,
    interrupts: Interrupts,
) -> Result:
    mission, score = setup.mission, Score(setup.header)
    observers: list[Observer] = [score.add]
    if setup.backend.gui and isinstance(link, Simulator):
        observers.append(_drawing(link, controller))
    if progress:
        observers.append(_guarded(progress, setup))
    scenery = scenery_of(setup.scene) if folder else None
    plan = None if setup.header.law else getattr(controller, "plan", None)
    log = result = None
    try:
        with closing(link):  # first of all, whatever happens: it stops the rotors
            link.open()
            if folder:
                log = LogWriter(folder / files.LOG, setup.header, scenery, plan)
                observers.insert(0, log.write)
            begun = perf_counter()
            fly(link, controller, mission, observers, interrupts)
            seconds = perf_counter() - begun
        mission.close()
        assert mission.end
        warnings = dict.fromkeys([*setup.scenario.warnings, *mission.warnings()])
        notes = [*mission.notes, *setup.scenario.notes, *(f"warning: {one}" for one in warnings)]
        result = score.result(mission.end, seconds, notes)
    finally:
        if log:
            log.close(result)
    return _noted(result, log.problem) if log and log.problem else result


def _drawing(link: Simulator, controller: AnyController) -> Observer:
    predict = getattr(controller, "prediction", list)
    count = 0

    def draw(tick: Tick) -> None:
        nonlocal count
        if (count := count + 1) % 4 == 0:
            link.draw(tick.target, predict())

    return draw


def _guarded(progress: Observer, setup: Setup) -> Observer:
    """A mistake in the user's callback lands the robot, as one in a script does."""
    broken = False

    def call(tick: Tick) -> None:
        nonlocal broken
        try:
            if not broken:
                progress(tick)
        except Stopped:
            raise
        except Exception as error:
            broken = True
            setup.mission.finish("script_error", blame(error))

    return call


def _publish(result: Result, folder: Path, report: bool, interrupts: Interrupts) -> Result:
    """The flight has happened: a full disk now costs its files, but not its verdict."""
    name = files.RESULT
    try:
        files.write_whole(folder / name, result.to_json())
        interrupts.close()  # the report takes a while, and can be made again from the log
        if report:
            from beetle.viz.report import write_report

            name = files.REPORT
            write_report([folder / files.LOG], folder / name)
    except OSError as error:
        return _noted(result, f"{folder / name} was not written: {error.strerror}")
    return _for_viewers(result, folder / files.LOG)


def _for_viewers(result: Result, path: Path) -> Result:
    from beetle.viz.viewers.reindex import reindex

    try:
        if (log := read(path)).result:  # else the disk failed, and the notes say so
            reindex(log)
    except (OSError, InputError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        return _noted(result, f"{path} lacks the viewers' channels: {cause}; see `beetle reindex`")
    return result


def _noted(result: Result, note: str) -> Result:
    return replace(result, notes=(*result.notes, note))
