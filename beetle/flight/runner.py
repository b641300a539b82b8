"""One flight from end to end: build the controller, open the link, fly, and write the files."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from beetle.errors import InputError
from beetle.flight import links
from beetle.flight.backend import Backend
from beetle.flight.interrupts import Interrupts
from beetle.flight.loop import fly
from beetle.flight.own_odometry import OdometryFactory, OwnOdometry
from beetle.flight.pace import RealTime
from beetle.flight.preparation import Setup, prepare
from beetle.flight.stepper import AnyController, Observer, Stepper
from beetle.flight.timed_law import TimedLaw
from beetle.inputs.law_file import LawFile
from beetle.inputs.overrides import Settings
from beetle.inputs.scenario.script import Script
from beetle.log import LogWriter, read
from beetle.log import folder as files
from beetle.log.result import Result
from beetle.text import printable
from beetle.viz.scene import scenery_of
from beetle.viz.viewers.live import Address, LiveView, live_address
from controller.core import Controller
from controller.safety.own_law import Law
from controller.types.robot import Array, Robot, Volume
from controller.types.tuning import Tuning
from hw_interface.link import Link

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
    law: LawFactory | str | None = None,
    controller: ControllerFactory | None = None,
    odometry: OdometryFactory | None = None,
    progress: Observer | None = None,
    gui: bool = False,
    attach: bool = False,
    render_engine: str | None = None,
    port: str | None = None,
    site: str | Path | None = None,
    yes: bool = False,
    live: bool | str = False,
) -> Result:
    """Flies a shipped scenario, a file or a script function, as `beetle run` does.

    `out=None` writes no files. `law(robot, tuning)` makes what takes the NMPC's place under our
    filter and supervisor, and may be named as "FILE.py:NAME". `controller(robot, tuning, volume)`
    makes what replaces all three. `odometry(robot)` makes what gives the poses in a simulated
    flight. `progress` is called with every tick. `live` serves the flight to
    viewers, in real time: True is 127.0.0.1:8765, or give "PORT" or "IPv4:PORT".

    Bad input raises InputError before take-off; a flight that fails is returned like any other.
    """
    chosen = Backend(backend, gui, attach, render_engine, port, site, yes)
    address = live_address(live)
    setup = prepare(
        scenario, backend=chosen, tuning=tuning, plant=plant, robot=robot, seed=seed, set=set
    )
    folder = None if out is None else Path(out) / files.folder_name(setup.scenario.name)
    return execute(setup, folder, report, law, controller, progress, None, odometry, address)


def execute(
    setup: Setup,
    folder: Path | None,
    report: bool = True,
    law: LawFactory | str | None = None,
    controller: ControllerFactory | None = None,
    progress: Observer | None = None,
    link: Link | None = None,
    odometry: OdometryFactory | None = None,
    live: Address | None = None,
) -> Result:
    """Flies what `prepare` has checked. `link`, not yet open, replaces the backend's own."""
    if folder:
        files.make_writable(folder)  # before a solver is compiled for nothing
    stepper = make_stepper(setup, folder, law, controller, progress, link, odometry)
    with ExitStack() as stack:
        view = None
        if live:
            view = stack.enter_context(closing(open_live_view(live, setup, plan_of(stepper))))
            stepper.watchers = watchers_for(view, setup)
        if folder:
            stack.enter_context(files.claim(folder))
        interrupts = stack.enter_context(closing(Interrupts()))
        result = _fly(stepper, folder, interrupts)
        if view:
            result = noted(result, view.problem)
            view.show_result(result)
        if not folder:
            return result
        # The report takes a while and can be made again from the log, so Ctrl-C may cut it short.
        return publish(result, folder, report, before_report=interrupts.close)


def make_stepper(
    setup: Setup,
    folder: Path | None = None,
    law: LawFactory | str | None = None,
    controller: ControllerFactory | None = None,
    progress: Observer | None = None,
    link: Link | None = None,
    odometry: OdometryFactory | None = None,
) -> Stepper:
    """Its link is not yet open."""
    if law and controller:
        raise TypeError("give a law or a controller, not both")
    make_law = LawFile.parse(law) if isinstance(law, str) else law
    inputs = setup.scene.robot, setup.tuning, setup.header.volume
    if own := controller or law:
        name = own if isinstance(own, str) else getattr(own, "__qualname__", type(own).__qualname__)
        setup = replace(setup, header=replace(setup.header, law=printable(name)))
    link, made = link or links.make_link(setup, folder), _law(setup, make_law)
    if made and (hang_seconds := getattr(link, "hang_seconds", None)):
        made = TimedLaw(made, hang_seconds)
    flying = controller(*inputs) if controller else Controller(*inputs, made, setup.terms)
    poses = None if odometry is None else OwnOdometry(odometry, setup)
    return Stepper(setup, link, flying, progress, poses)


def check_law(setup: Setup, law: str | None) -> None:
    """Makes the law of "FILE.py:NAME" once, and flies nothing. Raises InputError."""
    if law is not None:
        _law(setup, LawFile.parse(law))


def _law(setup: Setup, law: LawFactory | None) -> Law | None:
    return law(setup.scene.robot, setup.tuning) if law else None


def _fly(stepper: Stepper, folder: Path | None, interrupts: Interrupts) -> Result:
    setup = stepper.setup
    scenery = scenery_of(setup.scored_scene) if folder else None
    log = result = None
    try:
        with closing(stepper.link):  # first of all, whatever happens: it stops the rotors
            stepper.link.open()
            if folder:
                log = LogWriter(folder / files.LOG, setup.header, scenery, plan_of(stepper))
                stepper.record = log.write
            fly(stepper, interrupts)
        result = stepper.result()
    finally:
        if log:
            log.close(result)
    return noted(result, log.problem if log else None)


def plan_of(stepper: Stepper) -> Callable[[], Array] | None:
    """What gives the NMPC's plan for the log, if the NMPC flies."""
    return None if stepper.setup.header.law else getattr(stepper.controller, "plan", None)


def open_live_view(address: Address, setup: Setup, plan: Callable[[], Array] | None) -> LiveView:
    return LiveView(address, setup.header, scenery_of(setup.scored_scene), plan)


def watchers_for(view: LiveView, setup: Setup) -> tuple[Observer, ...]:
    """A simulation that is watched keeps to real time, as it does in a window."""
    return (view.show, RealTime()) if setup.backend.simulated else (view.show,)


def publish(
    result: Result, folder: Path, report: bool, before_report: Callable[[], None] = lambda: None
) -> Result:
    """The flight has happened: a full disk now costs its files, but not its verdict."""
    name, result = files.RESULT, replace(result, folder=folder)
    try:
        files.write_whole(folder / name, result.to_json())
        before_report()
        if report:
            from beetle.viz.report import write_report

            name = files.REPORT
            write_report([folder / files.LOG], folder / name)
    except OSError as error:
        return noted(result, f"{folder / name} was not written: {error.strerror}")
    return _for_viewers(result, folder / files.LOG)


def _for_viewers(result: Result, path: Path) -> Result:
    from beetle.viz.viewers.reindex import reindex

    try:
        if (log := read(path)).result:  # else the disk failed, and the notes say so
            reindex(log)
    except (OSError, InputError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        return noted(result, f"{path} lacks the viewers' channels: {cause}; see `beetle reindex`")
    return result


def noted(result: Result, note: str | None) -> Result:
    return replace(result, notes=(*result.notes, note)) if note else result
