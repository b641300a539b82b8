"""A simulated flight that the caller steps, saves, restores and resets. See docs/api.md."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Self

from beetle.errors import InputError
from beetle.flight.backend import Backend
from beetle.flight.own_odometry import OdometryFactory
from beetle.flight.preparation import Setup, checked_seed, prepare
from beetle.flight.recording import Recording
from beetle.flight.runner import (
    ControllerFactory,
    LawFactory,
    make_stepper,
    open_live_view,
    plan_of,
    watchers_for,
)
from beetle.flight.script_run import reference_problem
from beetle.flight.state import SavedState
from beetle.flight.stepper import Observer, Stepper
from beetle.inputs.overrides import Overrides, Settings
from beetle.inputs.scenario.script import Script
from beetle.inputs.vectors import floats
from beetle.log import Tick
from beetle.log import folder as files
from beetle.log.result import Result
from beetle.viz.viewers.live import LiveView, live_address
from controller.types.reference import Reference
from controller.types.robot import Array
from controller.types.signals import Command
from hw_interface.link import grip_problem


@dataclass(frozen=True, eq=False)
class Snapshot:
    """For `Simulation.restore`. `tick` is the last one before it was taken."""

    tick: Tick
    _owner: object = field(repr=False)
    _stepper: Stepper = field(repr=False)
    _state: SavedState = field(repr=False)


class Simulation:
    """Takes the options of `run`, and flies the same flight one tick at a time.

    Bad input and a call out of order raise InputError, and leave the flight as it was.
    """

    def __init__(
        self,
        scenario: str | Path | Script,
        *,
        backend: str = "embedded",
        tuning: str | Path | None = None,
        plant: str | Path | None = None,
        robot: str | Path | None = None,
        seed: int = 0,
        set: Settings = (),
        out: str | Path | None = None,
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
    ) -> None:
        chosen = Backend(backend, gui, attach, render_engine, port, site, yes)
        if not chosen.simulated:
            raise InputError("a Simulation cannot fly the real robot, which runs in real time")
        address = live_address(live)
        self._view: LiveView | None = None
        self._prepare = partial(
            prepare, scenario, backend=chosen, tuning=tuning, plant=plant, robot=robot
        )
        self._sets = Overrides.parse(set).texts()
        self._setup = setup = self._prepare(seed=seed, set=self._sets)
        self._folder = None if out is None else Path(out) / files.folder_name(setup.scenario.name)
        self._report, self._own_controller = report, controller is not None
        self._make = partial(
            make_stepper,
            folder=self._folder,
            law=law,
            controller=controller,
            progress=progress,
            odometry=odometry,
        )
        self._identity = object()
        self._start: Snapshot | None = None  # just before the scored part, with no reseeding yet
        self._result: Result | None = None
        self._unusable: str | None = "the flight has not begun; call reset() first"
        self._begun = self._published = self._closed = False
        with ExitStack() as stack:
            if self._folder:
                stack.enter_context(files.claim(self._folder))
            self._stepper = self._new_stepper(setup)
            if address:
                plan = self._plan if plan_of(self._stepper) else None
                self._view = stack.enter_context(closing(open_live_view(address, setup, plan)))
            self._held = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def done(self) -> bool:
        """The scored part is over, or will never begin. `finish` flies what is left."""
        return self._stepper.mission.end is not None

    def reset(self, seed: int | None = None) -> Tick:
        """The scored part's first tick. If the take-off fails, its last tick, and `done` is set.

        The take-off is always that of the Simulation's own seed. `seed` gives the noise and the
        scatter from the scored part on.
        """
        seed = self._setup.header.seed if seed is None else checked_seed(seed)
        with self._changing():
            if self._start:
                self._load(self._start)
            else:
                self._take_off(seed)
            if not self.done:
                self._stepper.switch(self._stepper.setup.with_seed(seed))
                self._stepper.step()
        return self._tick()

    def step(self, request: Reference | Command | None = None) -> Tick:
        """One tick. A request counts in the scored part; a landing is always the controller's."""
        self._check_usable()
        if self._stepper.mission.over:
            end = self._stepper.mission.end
            raise InputError(f"the flight has ended as {end}; call finish(), reset() or restore()")
        reference, command = self._checked(request)
        with self._changing():
            self._stepper.step(reference, command)
        return self._tick()

    def snapshot(self) -> Snapshot:
        """The whole state of the flight, on the embedded engine."""
        if (name := self._setup.backend.name) != "embedded":
            raise InputError(f"snapshots need the embedded backend, not {name}")
        self._check_usable()
        return self._save()

    def restore(self, saved: Snapshot) -> Tick:
        """Go back to a snapshot of this Simulation, and return its tick."""
        if not isinstance(saved, Snapshot):
            raise InputError(f"restore() takes what snapshot() returned, not {saved!r:.60}")
        if saved._owner is not self._identity:
            raise InputError("this snapshot was taken of another Simulation")
        with self._changing():
            self._load(saved)
        return self._tick()

    def finish(self) -> Result:
        """Lands, if it is still flying, and gives the result. With `out`, it writes the files."""
        self._check_usable()
        if self._result is None:
            stepper, mission = self._stepper, self._stepper.mission
            with self._changing():
                if mission.end is None:
                    mission.notes.append(f"finish() was called at t = {mission.time:.2f} s")
                    mission.way_back = None  # which starts where the path ends
                    mission.finish("completed")
                while not mission.over:
                    stepper.step()
                result = stepper.result()
            if self._folder and isinstance(stepper.record, Recording):
                result = stepper.record.publish(stepper.setup, result, self._folder, self._report)
                self._published = True
            if self._view:
                self._view.show_result(result)
            self._result = result
        return self._result

    def close(self) -> None:
        """Stops the engine. With `out`, if no flight was finished, it writes a log cut short."""
        if self._closed:
            return
        stepper = self._stepper
        with self._held:
            try:
                if self._folder and self.done and not self._unusable:
                    self.finish()
            finally:
                self._closed = True
                stepper.link.close()
                stepper.mission.close()
            if self._folder and not self._published and isinstance(stepper.record, Recording):
                stepper.record.write(stepper.setup, None, self._folder)

    def _new_stepper(self, setup: Setup) -> Stepper:
        return self._make(setup)

    def _take_off(self, seed: int) -> None:
        """With no snapshot to go back to, every reset comes here."""
        setup = self._setup
        embedded = setup.backend.name == "embedded"
        if not embedded and seed != setup.header.seed:  # the world is loaded with its scatter
            setup = self._prepare(seed=seed, set=(*self._sets, f"takeoff_seed={setup.link_seed}"))
        elif self._begun:
            setup = self._prepare(seed=setup.header.seed, set=self._sets)
        if setup is not self._setup:
            self._stepper.link.close()
            self._stepper.mission.close()
            self._stepper = self._new_stepper(setup)
        stepper, self._begun = self._stepper, True
        if self._folder:
            stepper.record = Recording(stepper)
        if self._view:
            stepper.watchers = watchers_for(self._view, setup)
        if embedded:
            stepper.mission.script.record()
        elif self._folder:
            files.move_earlier(self._folder)  # before Gazebo writes its own files there
        stepper.link.open()
        if stepper.take_off() and embedded:
            try:
                self._start = self._save()
            except InputError:  # a user's law holds something foreign, which `snapshot` names
                self._start = None

    def _plan(self) -> Array:
        """Of the present stepper: a reset may make a new one."""
        plan = plan_of(self._stepper)
        assert plan
        return plan()

    def _save(self) -> Snapshot:
        state = self._stepper.save(outside=(Simulation, Snapshot))
        return Snapshot(self._tick(), self._identity, self._stepper, state)

    def _load(self, saved: Snapshot) -> None:
        if saved._stepper is not self._stepper:
            self._stepper.link.close()
            self._stepper = saved._stepper
        saved._state.restore()

    def _tick(self) -> Tick:
        if self._stepper.tick is None:
            raise InputError("; ".join(self._stepper.mission.notes))
        return self._stepper.tick

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """An exception, such as Ctrl-C's, leaves the parts of the flight at different ticks."""
        if self._closed:
            raise InputError("the Simulation is closed")
        self._result = None
        self._unusable = "an exception interrupted the last call; call reset() or restore()"
        yield
        self._unusable = None

    def _check_usable(self) -> None:
        if problem := "the Simulation is closed" if self._closed else self._unusable:
            raise InputError(problem)

    def _checked(self, request: object) -> tuple[Reference | None, Command | None]:
        if request is None:
            return None, None
        if isinstance(request, Reference):
            if problem := reference_problem(request):
                raise InputError(problem)
            return request, None
        if not isinstance(request, Command):
            raise InputError(f"step() takes a Reference or a Command, not {request!r:.60}")
        if self._own_controller:
            raise InputError(
                "step(Command) needs beetle's controller, which `controller=` replaces"
            )
        rotors = self._setup.scene.robot.rotors
        thrust = floats(request.thrust, rotors, "a Command's thrust")
        servo = floats(request.servo, rotors, "a Command's servo")
        if not isfinite(sum(thrust) + sum(servo)):
            raise InputError(f"a Command must be finite, not {request}")
        if problem := grip_problem(request.grip):
            raise InputError(f"a Command's {problem}")
        return None, Command(thrust, servo, None if request.grip is None else float(request.grip))
