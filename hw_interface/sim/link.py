"""The simulated link: commands in through their faults, an engine's tick, and sensors out."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from math import dist, isfinite
from typing import NamedTuple

import numpy as np

from controller.types.rotation import Vec3, add, multiply, rotate
from controller.types.signals import TICK, Command, Pose, Sensors, Wrench
from hw_interface.link import LinkError, OdometrySource, Readout, Simulator, Truth, grip_problem
from hw_interface.model.onboard.mounts import find_sensors
from hw_interface.model.plant import Plant
from hw_interface.model.scene import Scene
from hw_interface.sim.crash import CrashDetector
from hw_interface.sim.effects.board import Board, wiring_under
from hw_interface.sim.effects.commands import CommandPath
from hw_interface.sim.effects.loads import Loads
from hw_interface.sim.effects.rotor_air import RotorAir
from hw_interface.sim.effects.schedule import Schedule
from hw_interface.sim.engine import NO_WRENCH, Engine, EngineState, RemoteEngine
from hw_interface.sim.faults import EventPhase, Fault, Push
from hw_interface.sim.onboard.suite import OnboardSensors
from hw_interface.sim.sensors.mocap import TrackedFrame
from hw_interface.sim.sensors.suite import SensorSuite
from hw_interface.sim.tool_contact import ToolContact
from hw_interface.wiring import SOUND

_SETTLE_TICKS = 300  # the longest that the robot may take to come to rest
_REST_TICKS = 5


class _Inputs(NamedTuple):
    """Of one tick."""

    sent: Command
    load: Wrench  # all that the engine is to apply
    external: Wrench  # the part of it that the rotors do not cause
    faults: list[Fault]
    push: Wrench  # the part of `external` that acts on the tool


class SimulatedLink(Simulator):
    """`truth` is there from `open` on. Time starts at 0 with the robot at rest on the ground.

    Its `tool` and `cog` are those of motion capture's frame, free of noise and delay, as a lab
    scores them.
    """

    wiring = SOUND  # in the last tick
    behind_emulator = False  # if so, the emulator applies `wiring` itself
    limp_servos: Collection[int] = ()  # from 0: those that the emulator leaves without torque
    external_odometry: OdometrySource | None = None
    _has_external_odometry = False  # from its first sample on, it replaces the plant's
    _tool_and_cog: tuple[Vec3, Vec3]  # of the robot itself, in the world
    _state: EngineState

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
        self._sensor_rng, command_rng, wind_rng, air_rng = np.random.default_rng(seed).spawn(4)
        self._commands = CommandPath(scene, plant, command_rng)
        self._board = Board(seed)
        self._loads = Loads(wind_rng, scene.world.wind, plant)
        self._air = RotorAir(scene, plant, air_rng) if RotorAir.acts_on(plant) else None
        sensors, lacking = find_sensors(scene, getattr(engine, "names_contacts", True))
        self._onboard = None
        if sensors or lacking:
            self._onboard = OnboardSensors(sensors, lacking, scene, seed)
        self._frame = TrackedFrame.of(plant)
        self._crash = CrashDetector(scene.robot, ToolContact.of(scene))
        self._imu_to_cog = add(scene.cog, scene.imu, -1.0)
        self._imu_to_tool = add(scene.tool, scene.imu, -1.0)
        if frame := self._frame:  # from the real IMU to where motion capture puts them
            self._imu_to_seen_cog = add(frame.offset, rotate(frame.turn, self._imu_to_cog))
            self._imu_to_seen_tool = add(frame.offset, rotate(frame.turn, self._imu_to_tool))
        self._tick = 0
        self._phase_starts: dict[EventPhase, int] = {}  # ticks
        self._next_input_rngs: Sequence[np.random.Generator] = ()  # see `reseed`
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
        self._start("takeoff")

    def disarm(self) -> None:
        self._armed = False

    def close(self) -> None:
        self._armed, self._sensors, self._begun = False, None, None
        self._engine.close()

    def reseed(
        self, seed: int, scene: Scene, pushes: Iterable[Push], faults: Iterable[Fault]
    ) -> None:
        """Go on with the noise of `seed`, these events, and the world's models as in `scene`.

        Nothing jumps: biases, gusts and other slow noise go on from their present values. A phase
        that has started keeps its first tick. The robot stays where it is.

        A remote engine may be running the next tick already. So that both engines fly alike, the
        commands and loads of that one tick always draw on the old seed. If it is running, new
        events reach only its sensors; it never is if an old event starts with a coming phase.
        """
        if self._sensors is None:
            raise LinkError("cannot reseed: the link is not open")
        if scene.poses != self._scene.poses:
            self._scene, world = scene, self._engine.move_models(scene)
            self.truth = replace(self.truth, object=scene.object_position(world), world=world)
        self._pushes, self._faults = Schedule(pushes), Schedule(faults)
        for phase, tick in self._phase_starts.items():
            self._pushes.start(phase, tick)
            self._faults.start(phase, tick)
        sensor_rng, *self._next_input_rngs = np.random.default_rng(seed).spawn(4)
        self._sensors.reseed(sensor_rng)
        self._board.reseed(seed)
        if self._onboard:
            self._onboard.reseed(seed)
        if self._begun:
            self._reseed_inputs()

    def start_scored(self) -> None:
        self._start("scored")

    def start_landing(self) -> None:
        self._start("landing")

    def draw(
        self, reference: Pose, prediction: Sequence[Vec3], readout: Readout | None = None
    ) -> None:
        self._engine.draw(reference, prediction, readout)

    def exchange(self, command: Command) -> Sensors:
        if self._sensors is None:
            raise LinkError("the link is not open")
        if not len(command.thrust) == len(command.servo) == len(self._state.servo):
            problem = f"a command does not fit the robot's {len(self._state.servo)} rotors"
            raise LinkError(f"{problem}: {command}", end="bad_command")
        if not isfinite(sum(command.thrust) + sum(command.servo)):
            raise LinkError(f"a command is not finite: {command}", end="bad_command")
        if wrong := grip_problem(command.grip):
            raise LinkError(f"a command's {wrong}", end="bad_command")
        if self._begun:
            self._commands.amend(command, self._armed)
            self._begun = self._begun._replace(faults=self._active_faults())  # after a `reseed`
        inputs, self._begun = self._begun or self._inputs(command), None
        state = self._engine.advance(inputs.sent, inputs.load)
        self._tick += 1
        self._observe(state, inputs.external)
        if self._onboard:
            self.readings = self._onboard.sample(self._tick, self._scene, state, inputs.push)
        idle, volts = self._commands.idle, self._commands.battery.volts
        self.wiring = wiring_under(inputs.faults, len(state.servo))
        if self._remote and self._armed and self._next_tick_is_known():
            # The next command is a tick late anyway. A disarming is then a tick late too.
            self._begun = self._inputs(command)
            self._remote.begin(self._begun.sent, self._begun.load)
        sensors = self._sensors.read(self._tick * TICK, state, inputs.faults, idle, volts)
        if self._onboard and (sample := self._onboard.force_torque(self.readings)):
            sensors = replace(sensors, force_torque=sample)
        if self.external_odometry:
            found = tuple(self.external_odometry(sensors.time))
            self._has_external_odometry |= bool(found)
            sensors = replace(sensors, odometry=found) if self._has_external_odometry else sensors
        return sensors if self.behind_emulator else self._board.report(sensors, self.wiring)

    def _start(self, phase: EventPhase) -> None:
        self._phase_starts.setdefault(phase, self._tick)
        self._pushes.start(phase, self._tick)
        self._faults.start(phase, self._tick)

    def _reseed_inputs(self) -> None:
        (command_rng, wind_rng, air_rng), self._next_input_rngs = self._next_input_rngs, ()
        self._commands.reseed(command_rng)
        self._loads.reseed(wind_rng)
        if self._air:
            self._air.reseed(air_rng)

    def _active_faults(self) -> list[Fault]:
        return [fault for _, fault in self._faults.at(self._tick)]

    def _inputs(self, command: Command) -> _Inputs:
        faults = self._active_faults()
        scaling_volts = self._board.scaling_volts
        sent = self._commands.deliver(
            command, self._armed, faults, self._state, scaling_volts, self.limp_servos
        )
        load = external = self._loads.wrench(
            self._pushes.at(self._tick), faults, *self._tool_and_cog
        )
        if self._air:
            volts = self._commands.battery.volts
            own, of_wind = self._air.wrench(self._state, sent, volts, self._loads.wind)
            external = external.plus(of_wind) if of_wind else external
            load = own if external is NO_WRENCH else external.plus(own)
        if self._next_input_rngs:
            self._reseed_inputs()
        return _Inputs(sent, load, external, faults, self._loads.push)

    def _next_tick_is_known(self) -> bool:
        """Not if it may be the first of a phase, and something is to happen in that.

        Nor with the ESC wire at fault: the next thrust then depends on this tick's readings.
        """
        if not self.wiring.escs_healthy or self._board.scaling_volts is not None:
            return False
        return not (self._faults.may_start_at_once or self._pushes.may_start_at_once)

    def _settle(self) -> EngineState:
        off = (0.0,) * len(self._scene.actuators.rotors)
        state, resting = self._engine.advance(Command(off, off), Wrench()), 0
        for _ in range(_SETTLE_TICKS):
            before, state = state, self._engine.advance(Command(off, off), Wrench())
            resting = resting + 1 if dist(before.position, state.position) < 1e-5 else 0
            if resting == _REST_TICKS:
                return state
        raise LinkError("the robot does not come to rest at the start: has the world a floor?")

    def _observe(self, state: EngineState, load: Wrench) -> None:
        q, contact, world = state.orientation, state.contact, state.world
        cog = add(state.position, rotate(q, self._imu_to_cog))
        tool = physical = Pose(add(state.position, rotate(q, self._imu_to_tool)), q)
        self._state, self._tool_and_cog = state, (tool.position, cog)
        crashed = self._crash.update(cog, tool, contact, world.contacts)
        if self._frame:
            cog = add(state.position, rotate(q, self._imu_to_seen_cog))
            position = add(state.position, rotate(q, self._imu_to_seen_tool))
            tool = Pose(position, multiply(q, self._frame.turn))
        travel = self._scene.object_position(world) if self._scene.object else None
        external = load if contact is NO_WRENCH else contact.plus(load)
        self.truth = Truth(
            tool, cog, state.servo, external, travel, crashed, physical, contact, world
        )
