"""A Simulation in which an agent flies, and the scenario's path or script only sets the target."""

import warnings
from dataclasses import replace
from typing import Any

from beetle.errors import GiveUp
from beetle.flight.preparation import Setup
from beetle.flight.script_run import ScriptRun
from beetle.flight.stepper import Stepper
from beetle.log import Tick
from beetle.log.result import Result
from beetle.simulation import Simulation
from controller.types.reference import Reference, Trajectory
from controller.types.signals import Command, Quad


class TargetScript(ScriptRun):
    """A script gives up when the robot does not follow it, which an agent is free to do. So this
    one then holds its last pose. If it is `endless`, it does so too when it completes.
    """

    def __init__(self, setup: Setup, endless: bool) -> None:
        self.stopped: str | None = None  # why the target stands still
        self.flies = False  # in a demonstration, which then ends as a flight of `run` does
        self._endless = endless
        self.latest = setup.mission.script.first
        super().__init__(setup.scenario, setup.scene.robot, setup.mission.script.planning)

    def pull(self) -> Reference:
        if self.stopped:
            return self.latest
        try:
            reference = super().pull()
            if not (reference.land and self._endless):
                self.latest = reference
                return reference
            self.stopped = "it completed"
        except StopIteration:
            if not self._endless:
                raise
            self.stopped = "it completed"
        except (Exception, SystemExit) as error:
            if self.flies:
                raise
            if isinstance(error, GiveUp):
                self.stopped = f"{error.end}: {error.why}"
            else:
                self.stopped = self.blame(error)
                warnings.warn(f"the scenario's script failed: {self.stopped}", stacklevel=1)
        last = self.latest
        self.latest = replace(last, trajectory=Trajectory.hold(last.trajectory.pose(last.time)))
        return self.latest

    def save_state(self) -> object:
        return super().save_state(), self.stopped, self.latest

    def load_state(self, saved: Any) -> None:
        inherited, self.stopped, self.latest = saved
        super().load_state(inherited)


class Watch:
    """Sees each tick from the ground on, and is restored with the flight."""

    def __init__(self, setup: Setup, script: TargetScript) -> None:
        self.script, self._scenario = script, setup.scenario
        self.servo: Quad = (0.0,) * setup.scene.robot.rotors  # the latest readings
        self.rpm = self.servo

    @property
    def reference(self) -> Reference:
        """The scenario's own, with what the scenario's keys add that a metric depends on."""
        own, scenario = self.script.latest, self._scenario
        frame, compliance = scenario.frame or own.frame, own.compliance or scenario.spec.compliance
        if frame == own.frame and compliance is own.compliance:
            return own
        return Reference(own.trajectory, own.time, frame, compliance=compliance, grip=own.grip)

    def as_scored(self, tick: Tick) -> Tick:
        """Against its own set point, an agent that stood still would track any path."""
        sensors = tick.sensors
        self.servo, self.rpm = sensors.servo or self.servo, sensors.rpm or self.rpm
        if not tick.scored or tick.reference.trajectory is self.script.latest.trajectory:
            return tick
        outcome = tick.command, tick.status, tick.truth, True, tick.step_ms, tick.direct_command
        return Tick(sensors, self.reference, *outcome, tick.readings)


class AgentSimulation(Simulation):
    """Takes the options of a Simulation. If it is `endless`, only the caller or trouble ends it."""

    watch: Watch

    def __init__(self, scenario: Any, endless: bool, **options: Any) -> None:
        self._endless = endless
        super().__init__(scenario, **options)

    @property
    def setup(self) -> Setup:
        return self._stepper.setup

    def verdict(self) -> Result:
        """Ends the scored part, and judges it with no landing. Only a reset may follow."""
        if not self.done:
            self._stepper.mission.finish("completed")
        return self._stepper.result()

    def _checked(self, request: Any) -> tuple[Reference | None, Command | None]:
        """The action was checked as it became a request: once a step, and not at each tick."""
        return (None, request) if isinstance(request, Command) else (request, None)

    def _new_stepper(self, setup: Setup) -> Stepper:
        setup.mission.script.close()
        script = setup.mission.script = TargetScript(setup, self._endless)
        stepper, self.watch = super()._new_stepper(setup), Watch(setup, script)
        stepper.as_scored = self.watch.as_scored
        return stepper
