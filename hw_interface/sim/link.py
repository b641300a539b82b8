"""The simulated link: commands in through their faults, an engine's tick, and sensors out."""

from collections.abc import Iterable, Sequence
from math import dist, isfinite

import numpy as np

from controller.types.rotation import Vec3, add, rotate
from controller.types.signals import TICK, Command, Pose, Sensors, Wrench
from hw_interface.link import LinkError, Truth
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.crash import CrashDetector
from hw_interface.sim.effects.commands import CommandPath
from hw_interface.sim.effects.loads import Loads
from hw_interface.sim.effects.schedule import Schedule
from hw_interface.sim.effects.sensors import SensorSuite
from hw_interface.sim.engine import Engine, RemoteEngine, Snapshot
from hw_interface.sim.faults import Fault, Push

_SETTLE_TICKS = 300  # the longest that the robot may take to come to rest
_REST_TICKS = 5
_Inputs = tuple[Command, Wrench, list[Fault]]


class SimulatedLink:
    """`truth` is there from `open` on. Time starts at 0 with the robot at rest on the ground."""

    truth: Truth

    def __init__(
        self,
        engine: Engine,
        scene: Scene,
        plant: Plant,
        seed: int,
        pushes: Iterable[Push] = (),
        faults: Iterable[Fault] = (),
    ) -> None:
        self._engine, self._scene, self._plant = engine, scene, plant
        self._pushes, self._faults = Schedule(pushes), Schedule(faults)
        # A stream for each part, so that a fault leaves the noise of the other parts as it was.
        self._sensor_rng, command_rng, wind_rng = np.random.default_rng(seed).spawn(3)
        self._commands = CommandPath(scene, plant, command_rng)
        self._loads = Loads(wind_rng)
        self._crash = CrashDetector(scene.robot)
        self._imu_to_cog = add(scene.cog, scene.imu, -1.0)
        self._imu_to_tool = add(scene.tool, scene.imu, -1.0)
        self._tick = 0
        self._scored_from: int | None = None
        self._armed = False
        delayed = plant.command_delay >= TICK
        self._remote = engine if delayed and isinstance(engine, RemoteEngine) else None
        self._begun: _Inputs | None = None
        self._sensors: SensorSuite | None = None  # while open

    def open(self) -> None:
        if self._sensors is None:
            try:
                self._engine.open()
                state = self._settle()
            except BaseException:
                self._engine.close()
                raise
            self._sensors = SensorSuite(self._scene, self._plant, self._sensor_rng, state)
            self._observe(state, Wrench())

    def arm(self) -> None:
        if self._sensors is None:
            raise LinkError("cannot arm: the link is not open")
        self._armed = True

    def disarm(self) -> None:
        self._armed = False

    def close(self) -> None:
        self._armed, self._sensors, self._begun = False, None, None
        self._engine.close()

    def start_scored(self) -> None:
        """The times of pushes and faults count from here."""
        self._scored_from = self._tick

    def draw(self, reference: Pose, prediction: Sequence[Vec3]) -> None:
        self._engine.draw(reference, prediction)

    def exchange(self, command: Command) -> Sensors:
        if self._sensors is None:
            raise LinkError("the link is not open")
        if not isfinite(sum(command.thrust) + sum(command.servo)):
            raise LinkError(f"a command is not finite: {command}", end="bad_command")
        if self._begun:
            self._commands.amend(command, self._armed)
        (sent, load, faults), self._begun = self._begun or self._inputs(command), None
        state = self._engine.advance(sent, load)
        self._tick += 1
        self._observe(state, load)
        idle, volts = self._commands.idle, self._commands.volts
        if self._remote and self._armed and self._next_tick_is_known():
            # The next command is a tick late anyway. A disarming is then a tick late too.
            self._begun = self._inputs(command)
            self._remote.begin(*self._begun[:2])
        return self._sensors.read(self._tick * TICK, state, faults, idle, volts)

    def _inputs(self, command: Command) -> _Inputs:
        scored = -1 if self._scored_from is None else self._tick - self._scored_from
        faults = self._faults.at(scored)
        sent = self._commands.deliver(command, self._armed, faults, self.truth.servo)
        return sent, self._loads.wrench(scored, self._pushes.at(scored), faults, self.truth), faults

    def _next_tick_is_known(self) -> bool:
        """Not if it may be the first scored one, and something is to happen in that."""
        started = self._scored_from is not None
        return started or not (self._faults.starts_at(0) or self._pushes.starts_at(0))

    def _settle(self) -> Snapshot:
        state, resting = self._engine.advance(Command(), Wrench()), 0
        for _ in range(_SETTLE_TICKS):
            before, state = state, self._engine.advance(Command(), Wrench())
            resting = resting + 1 if dist(before.position, state.position) < 1e-5 else 0
            if resting == _REST_TICKS:
                return state
        raise LinkError("the robot does not come to rest at the start: has the world a floor?")

    def _observe(self, state: Snapshot, load: Wrench) -> None:
        q, contact = state.orientation, state.contact
        cog = add(state.position, rotate(q, self._imu_to_cog))
        tool = Pose(add(state.position, rotate(q, self._imu_to_tool)), q)
        self.truth = Truth(
            tool=tool,
            cog=cog,
            servo=state.servo,
            external=Wrench(add(contact.force, load.force), add(contact.torque, load.torque)),
            object=state.object,
            crashed=self._crash.update(cog, tool, contact),
        )
