"""The controller: one `step` every 10 ms, the same on every backend."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite
from operator import sub

from controller.estimation.contact import Declaration
from controller.estimation.estimate import Estimate
from controller.estimation.estimator import Estimator, estimator_recipe
from controller.estimation.external import ExternalWrench
from controller.native import build
from controller.nmpc.emergency import emergency_tuning
from controller.nmpc.law import Interaction
from controller.nmpc.models import MODELS
from controller.nmpc.oscillation import Oscillation
from controller.nmpc.solver import solver_recipe
from controller.nmpc.terms import TermsInFlight
from controller.planning.allocation import allocator_recipe
from controller.planning.compliance import Admittance
from controller.planning.contact import ContactWrench
from controller.safety.diagnosis import Diagnosis
from controller.safety.own_law import Law, ModelSource, ask, takes_model
from controller.safety.supervisor import Supervisor
from controller.types.reference import UNMOVED, Reference
from controller.types.robot import Array, Robot, Volume
from controller.types.rotation import ZERO, Quat, Vec3, add, rotate, scaled
from controller.types.signals import (
    FORCE_SENSOR_EVENT,
    Command,
    EstimatorMode,
    Phase,
    Pose,
    Sensors,
    Status,
    Wrench,
)
from controller.types.terms import Terms
from controller.types.tuning import Tuning

_NO_COMMAND = "the control law gave no usable command"


class Controller:
    """Flies one flight, from the ground to the ground. `status` describes the last step.

    It reads no clock and draws no random number: the same inputs give the same commands.
    With a `law`, that flies in the NMPC's place until a failsafe.
    """

    def __init__(
        self,
        robot: Robot,
        tuning: Tuning,
        volume: Volume = Volume(),
        law: Law | None = None,
        terms: Terms | None = None,
    ) -> None:
        if tuning.nmpc.terms and terms is None:
            raise ValueError("the tuning names terms, but none were loaded")
        tuning = tuning.scaled_for(robot)
        emergency = emergency_tuning(tuning, robot)
        # Each part would build its own library, but one after the other.
        solvers = [solver_recipe(robot, tuning.nmpc, terms)]
        solvers += [solver_recipe(robot, emergency.nmpc)] * (emergency is not tuning)
        build.make(estimator_recipe(robot), allocator_recipe(robot), *solvers)
        self._robot, self._tuning, self._law = robot, tuning, law
        self._models = ModelSource(robot, tuning) if law is not None and takes_model(law) else None
        self._estimator = Estimator(robot, tuning)
        self._external = ExternalWrench(tuning)
        self._diagnosis = Diagnosis(robot, tuning.nmpc.limits, volume)
        self._supervisor = Supervisor(
            robot, tuning, volume, self._estimator.motion, self._diagnosis, emergency.nmpc.limits
        )
        self._oscillation = Oscillation()
        self._declaration = Declaration()
        self._admittance = Admittance(tuning.compliance, robot.tool_position)
        self._contact = ContactWrench(robot.tool_position)
        self._terms = TermsInFlight(terms) if terms else None
        self._nmpc = self._emergency_nmpc = MODELS[tuning.nmpc.inputs](robot, tuning, self._terms)
        if emergency is not tuning:
            self._emergency_nmpc = MODELS[emergency.nmpc.inputs](robot, emergency)
        self._command = Command((0.0,) * robot.rotors, (0.0,) * robot.rotors)
        self.status = Status()

    def step(
        self, sensors: Sensors, reference: Reference, command: Command | None = None
    ) -> Command:
        """A finite `command` takes the control law's place, within the actuators' limits, in the
        phase TRACK. In any other phase, as after a failsafe, it is ignored.
        """
        supervisor, external = self._supervisor, self._external
        direct = supervisor.mitigation.limited(command) if command and _finite(command) else None
        airborne, calibrated = supervisor.airborne, external.mode is EstimatorMode.RUN
        # Near the ground the residual holds the ground's own force, which is no model error.
        learn = airborne and supervisor.phase is not Phase.LAND and self._tuning.learning.enabled
        rate = self._nmpc.asked_rate
        declared = self._declaration.update(supervisor.phase, calibrated, reference, rate)

        estimate = self._estimator.update(sensors, self._command, airborne, learn, declared)
        external.update(estimate.external, estimate.state, airborne)
        self._oscillation.update(estimate.state.velocity + estimate.state.rate)
        self._diagnosis.update(sensors, estimate, airborne)
        order = supervisor.update(reference, calibrated, direct)
        if self._law is not None and not supervisor.keeps_law(order):
            self._law = None
        if supervisor.mitigation.degraded_landing:
            self._nmpc = self._emergency_nmpc
        if terms := self._terms:
            terms.update(
                reference.parameters, supervisor.phase, supervisor.mitigation.degraded_landing
            )
            if terms.failure:
                supervisor.abort("term_failed", terms.failure)
        self.status = self._describe(estimate)

        if isinstance(order, Command):
            self._nmpc.pause(estimate.state)
            self._command = order
        else:
            integrates = self._law is None and self._nmpc.integrates
            proposed = self._by_law(estimate, order)
            self._command = supervisor.decide(proposed, integrates, self.status, self._command)
        sent, grip = supervisor.mitigation.boosted(self._command), supervisor.jaws.grip
        return sent if grip is None else replace(sent, grip=grip)

    def plan(self) -> Array:
        """The last solve's position and attitude of the centre of gravity, a row for each node."""
        return self._nmpc.plan()

    def prediction(self) -> list[Vec3]:
        """The tool's path over the horizon of the last solve."""
        return self._nmpc.prediction()

    def _by_law(self, estimate: Estimate, reference: Reference) -> Command | str:
        """A finite command, or why there is none."""
        if self._law is None:
            command = self._solve(estimate, reference)
            return command if command and _finite(command) else _NO_COMMAND
        mitigation = self._supervisor.mitigation
        given: list[object] = [self.status, reference]
        if self._models:
            given.append(self._models.model(estimate, mitigation.capability(), self._command))
        answer = ask(self._law, self._robot.rotors, *given)
        return answer if isinstance(answer, str) else mitigation.limited(answer)

    def _solve(self, estimate: Estimate, reference: Reference) -> Command | None:
        status, external, compensate = self.status, self._external, reference.compensate
        if compensate is None:
            compensate = self._tuning.wrench.compensate or reference.compliance is not None
        displacement = self._admittance.update(reference, status)
        if self._admittance.contact_lost:
            self._supervisor.abort("contact_lost", "the surface under the tool gave way")
        ringing = self._oscillation.level
        if reference.compliance and compensate and self._tuning.learning.enabled:
            cancelled = self._contact.cancelled(reference, estimate, self._admittance.expected)
        else:
            self._contact.stop()
            cancelled = external.compensated(
                estimate.transient, estimate.ripple, compensate, ringing
            )
        uncompensated_force = ZERO
        if status.phase is not Phase.TRACK:
            displacement = UNMOVED
        elif not compensate:
            fx, fy, fz, *_ = map(sub, external.estimate, cancelled)
            uncompensated_force = (fx, fy, fz)
        able = self._supervisor.mitigation.capability()
        contact = estimate.contact * compensate, self._contact.pressing
        interaction = Interaction(cancelled, uncompensated_force, displacement, *contact)
        return self._nmpc.command(estimate, able, reference, interaction, ringing)

    def _describe(self, estimate: Estimate) -> Status:
        supervisor, state, attitude = self._supervisor, estimate.state, estimate.state.orientation
        external = _in_world(self._external.estimate, attitude, estimate.mass_ratio)
        fx, fy, fz, tx, ty, tz = estimate.model_error
        model_error = Wrench((fx, fy, fz), (tx, ty, tz))
        if self._tuning.integral.enabled:
            model_error = model_error.plus(_in_world(self._nmpc.integral, attitude, 1.0))
        if estimate.touch:
            fx, fy, fz, tx, ty, tz = estimate.touch.sensed
            sensed = Wrench(rotate(attitude, (fx, fy, fz)), rotate(attitude, (tx, ty, tz)))
            external, model_error = sensed, model_error.plus(external).plus(sensed, -1.0)
        if (sensor := self._estimator.force_sensor) and (news := sensor.news()):
            supervisor.events.append(f"{FORCE_SENSOR_EVENT}: {news}")
        events, supervisor.events = tuple(supervisor.events), []
        return Status(
            supervisor.phase,
            supervisor.failsafe,
            state,
            Pose(add(state.position, rotate(attitude, self._robot.tool_position)), attitude),
            external,
            model_error,
            self._external.mode,
            self._diagnosis.battery.max_thrust,
            events,
            estimate.touch is not None,
            self._diagnosis.rejected,
            supervisor.setpoint,
        )


def _finite(command: Command) -> bool:
    return isfinite(sum(command.thrust) + sum(command.servo))


def _in_world(wrench: Sequence[float], attitude: Quat, force_scale: float) -> Wrench:
    fx, fy, fz, tx, ty, tz = wrench
    return Wrench(scaled((fx, fy, fz), force_scale), rotate(attitude, (tx, ty, tz)))
