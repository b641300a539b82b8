"""One flight, a tick at a time, on every backend. `run` and `Simulation` are loops over it."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, Any, Protocol, cast

from beetle.flight.found_start import start_from
from beetle.flight.own_odometry import OwnOdometry
from beetle.flight.preparation import Setup
from beetle.flight.readout import readout_of
from beetle.flight.routes.service import Planning
from beetle.flight.scoring import needs_ticks, tick_functions
from beetle.flight.state import SavedState
from beetle.inputs.scenario.loading import Scenario
from beetle.inputs.scenario.script import blame
from beetle.log import Header, Tick
from beetle.log.result import Result
from beetle.log.score import Score
from controller.types.reference import Reference, Trajectory
from controller.types.robot import Robot
from controller.types.signals import Command, Phase, Pose, Sensors, Status
from controller.types.tuning import Tuning
from hw_interface.link import Link, LinkError, Simulator, Stopped
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.readings import NO_READINGS, Readings
from hw_interface.world_state import WorldState

if TYPE_CHECKING:
    from hw_interface.sim.link import SimulatedLink

Observer = Callable[[Tick], None]
_DRAW_EVERY = 4  # ticks
# What no flight changes. Looking into these would only make a snapshot slow.
_CONSTANT = (
    Setup,
    Planning,
    Scenario,
    Scene,
    Plant,
    Header,
    Robot,
    Tuning,
    Trajectory,
    Tick,
    Status,
    Sensors,
    Readings,
    WorldState,
)


class AnyController(Protocol):
    """What the stepper needs of a controller, ours or the user's."""

    @property
    def status(self) -> Status: ...

    def step(self, sensors: Sensors, reference: Reference) -> Command: ...


class Stepper:
    """The caller opens and closes the link. The flight has ended once `mission.over` is set.

    `record`, `watchers` and `progress` are given each tick. If `progress` raises, the robot lands.
    `after_exchange` is called between the link's answer and the choice of the reference.
    """

    def __init__(
        self,
        setup: Setup,
        link: Link,
        controller: AnyController,
        progress: Observer | None = None,
        odometry: OwnOdometry | None = None,
    ) -> None:
        self.setup, self.mission = setup, setup.mission
        self.link, self.controller = link, controller
        self.progress, self._odometry = progress, odometry
        self.record: Observer | None = None
        self.watchers: tuple[Observer, ...] = ()  # which no snapshot holds
        self.after_exchange: Callable[[], None] | None = None
        self.tick: Tick | None = None  # the last
        self.as_scored: Callable[[Tick], Tick] | None = None  # changes a tick for the score alone
        self.ticks = 0
        self._simulator = link if isinstance(link, Simulator) else None
        self._score = Score(setup.header, needs_ticks(setup.scenario))
        zeros = (0.0,) * setup.scene.robot.rotors
        self._off = Command(zeros, zeros)
        self._armed = self._has_armed = self._scoring = self._landing = False
        self._wall_seconds = 0.0

    @property
    def before_scored(self) -> bool:
        """The next tick will be the scored part's first."""
        return self.tick is not None and self.mission.starts_after(self.tick.time)

    def switch(self, setup: Setup) -> None:
        """Go on as `setup`, which differs in its seed or events. Only while `before_scored`."""
        self.setup = replace(setup, mission=self.mission)
        self.mission.scenario = setup.scenario

    def step(self, reference: Reference | None = None, command: Command | None = None) -> None:
        """In the scored part, `reference` replaces the scenario's and `command` the control law's.

        A link that fails before it has ever armed raises; from then on its failure is an ending.
        """
        begun = perf_counter()
        try:
            if self._simulator and self.setup.backend.attach and not self.ticks:
                truth = self._simulator.truth
                start_from(self.setup, Pose(truth.cog, truth.tool.orientation))
            if self._simulator and self.setup.reseeds and self.before_scored:
                self._reseed()
            tick = self.tick = self._control(reference, command)
            self.ticks += 1
            self._observe(tick)
            self._follow_phase(tick)
        except LinkError as error:
            if not (self._has_armed or isinstance(error, Stopped)):
                raise
            self.mission.abort(error.end, str(error))
        finally:
            self._wall_seconds += perf_counter() - begun

    def take_off(self) -> bool:
        """Steps until `before_scored`. False if the flight ends first."""
        while not (self.mission.over or self.before_scored):
            self.step()
        return not self.mission.over

    def save(self, outside: tuple[type, ...] = ()) -> SavedState:
        """The whole flight but `progress` and any instance of `outside`, on the embedded engine."""
        return SavedState(self, "flight", (*_CONSTANT, *outside), [self.progress, self.watchers])

    def result(self) -> Result:
        """Of a flight that is over. It also runs the script's clean-up, and the metrics."""
        mission, scenario = self.mission, self.setup.scenario
        mission.close()
        assert mission.end
        warnings = dict.fromkeys([*scenario.warnings, *mission.warnings()])
        notes = [*mission.notes, *scenario.notes, *(f"warning: {one}" for one in warnings)]
        functions = tick_functions(scenario, self.setup.scored_scene)
        result = self._score.result(mission.end, self._wall_seconds, notes, functions)
        return replace(result, seed=self.setup.header.seed)

    def _reseed(self) -> None:
        setup, spec, link = self.setup, self.setup.scenario.spec, cast("SimulatedLink", self.link)
        link.reseed(setup.header.seed, setup.scored_scene, spec.pushes, spec.faults)

    def _control(self, given: Reference | None, direct: Command | None) -> Tick:
        mission = self.mission
        controller: Any = self.controller  # only ours is ever given a command
        sensors = self.link.exchange(self.tick.command if self.tick else self._off)
        if self.after_exchange:
            self.after_exchange()
        readings = self._simulator.readings if self._simulator else NO_READINGS
        if self._odometry:
            sensors = self._odometry.apply(sensors, readings, mission)
        mission.script.flight.sensors = readings
        reference = mission.reference(sensors.time, given)
        direct = direct if mission.scored else None
        begun = perf_counter()
        if direct:
            command = controller.step(sensors, reference, direct)
        else:
            command = controller.step(sensors, reference)
        if len(command.thrust) != len(self._off.thrust) and command == Command():
            command = self._off  # which `Command()` means on any robot
        step_ms = (perf_counter() - begun) * 1e3
        status, truth = controller.status, self._simulator.truth if self._simulator else None
        outcome = command, status, truth, mission.scored, step_ms
        return Tick(sensors, reference, *outcome, direct, readings)

    def _observe(self, tick: Tick) -> None:
        if self.record:
            self.record(tick)
        self._score.add(self.as_scored(tick) if self.as_scored else tick)
        if self.setup.backend.watched and self._simulator and self.ticks % _DRAW_EVERY == 0:
            prediction: Any = getattr(self.controller, "prediction", list)()
            self._simulator.draw(tick.target, prediction, readout_of(tick))
        for watch in self.watchers:
            watch(tick)
        try:
            if self.progress:
                self.progress(tick)
        except Stopped:
            raise
        except Exception as error:
            self.progress = None
            self.mission.finish("script_error", blame(error))
        self.mission.observe(tick)

    def _follow_phase(self, tick: Tick) -> None:
        phase, simulator = tick.status.phase, self._simulator
        if phase.armed != self._armed:
            (self.link.disarm if self._armed else self.link.arm)()
            self._armed, self._has_armed = not self._armed, True
        if simulator and tick.scored and not self._scoring:
            simulator.start_scored()
            self._scoring = True
        if simulator and not self._landing and phase in (Phase.LEVEL, Phase.LAND):
            simulator.start_landing()
            self._landing = True
