"""The controller: one `step` every 10 ms, the same on every backend."""

from collections.abc import Sequence
from math import isfinite
from operator import sub

from controller.estimation.estimator import Estimator, estimator_recipe
from controller.estimation.external import ExternalWrench
from controller.native import build
from controller.nmpc.law import Nmpc
from controller.nmpc.oscillation import Oscillation
from controller.nmpc.solver import solver_recipe
from controller.planning.allocation import allocator_recipe
from controller.planning.compliance import Admittance
from controller.safety.diagnosis import Diagnosis
from controller.safety.fallback import Law, PdLaw
from controller.safety.supervisor import Supervisor
from controller.safety.timer import Timer
from controller.types.reference import UNMOVED, Reference
from controller.types.robot import Array, Robot, Volume
from controller.types.rotation import ZERO, Quat, Vec3, add, rotate, scaled
from controller.types.signals import (
    TICK,
    Command,
    EstimatorMode,
    Phase,
    Pose,
    Sensors,
    Status,
    Wrench,
)
from controller.types.thresholds import Thresholds
from controller.types.tuning import Tuning

_FAST_TURN, _AFTER_TURN = 1.5, 1.5  # rad/s, and s in which all that is felt is model error
# A surface that holds the tool answers each move with a force, and to cancel that at once rings.
_HELD = 0.6  # the share of the wrench's quick changes that compliant contact leaves alone


class Controller:
    """Flies one flight, from the ground to the ground. `status` describes the last step.

    It reads no clock and draws no random number: the same inputs give the same commands.
    With a `law`, that flies in the NMPC's place.
    """

    def __init__(
        self, robot: Robot, tuning: Tuning, volume: Volume = Volume(), law: Law | None = None
    ) -> None:
        tuning = tuning.scaled_for(robot)
        # Each part would build its own library, but one after the other.
        build.make(
            estimator_recipe(robot), allocator_recipe(robot), solver_recipe(robot, tuning.nmpc)
        )
        self._robot, self._tuning, self._law = robot, tuning, law
        self._estimator = Estimator(robot, tuning)
        self._external = ExternalWrench(tuning)
        self._diagnosis = Diagnosis(robot, tuning.nmpc.limits, volume, self._estimator)
        self._supervisor = Supervisor(robot, tuning, volume, self._estimator, self._diagnosis)
        self._oscillation = Oscillation()
        self._admittance = Admittance(tuning.compliance)
        self._nmpc = Nmpc(robot, tuning, self._estimator)
        self._fallback = PdLaw(robot, tuning)
        self._servo_limit = tuning.nmpc.limits.servo_on(robot)
        self._failures = self._swung = 0.0
        self._failing, self._law_dropped = Timer(), False
        self._command = Command((0.0,) * robot.rotors, (0.0,) * robot.rotors)
        self.status = Status()

    def step(
        self, sensors: Sensors, reference: Reference, command: Command | None = None
    ) -> Command:
        """A finite `command` takes the control law's place, within the actuators' limits, in the
        phase TRACK. In any other phase, as after a failsafe, it is ignored.
        """
        estimator, supervisor, external = self._estimator, self._supervisor, self._external
        direct = self._limited(command) if command and _finite(command) else None
        # Near the ground the residual holds the ground's own force, which is no model error.
        aloft = supervisor.airborne and supervisor.phase is not Phase.LAND
        calibrated = external.mode is EstimatorMode.RUN
        learn = aloft and self._tuning.learning.enabled
        guarded = calibrated and supervisor.phase not in (Phase.TAKEOFF, Phase.APPROACH)
        guarded = guarded and not self._swinging()
        estimator.update(sensors, self._command, supervisor.airborne, learn, guarded)
        external.update(estimator.external, estimator.state, supervisor.airborne)
        self._oscillation.update(estimator.state.velocity + estimator.state.rate)
        self._diagnosis.update(sensors, supervisor.airborne)

        order = supervisor.update(reference, calibrated, direct)
        if order is direct:
            self._nmpc.pause()
        self.status = self._describe()
        command = self._command = order if isinstance(order, Command) else self._fly(order)
        if (boost := supervisor.mitigation.boost) != 1:
            return Command(tuple(boost * thrust for thrust in command.thrust), command.servo)
        return command

    def plan(self) -> Array:
        """The last solve's position and attitude of the centre of gravity, a row for each node."""
        return self._nmpc.plan()

    def prediction(self) -> list[Vec3]:
        """The tool's path over the horizon of the last solve."""
        return self._nmpc.prediction()

    def _swinging(self) -> bool:
        """A fast turn that was asked for uncovers errors so suddenly that they pass for a touch."""
        fast = self._nmpc.asked_rate > _FAST_TURN
        self._swung = _AFTER_TURN if fast else self._swung - TICK
        return self._swung > 0

    def _fly(self, reference: Reference) -> Command:
        """A law that fails is bridged by its last command, and then by the plain law."""
        command, cause = self._by_law(reference)
        integrates = self._law is None and self._tuning.nmpc.inputs == "rates"
        self._failures = self._failures * (1 - TICK) + (command is None)
        if self._failing.held(command is None, Thresholds.held_command_s) or self._law_dropped:
            self._fallback.servo = self._command.servo
            command, integrates = self._fallback.command(self.status, reference), False
        if cause and not self._supervisor.failsafe:
            self._supervisor.events.append(cause)
        if cause and self._failures >= Thresholds.solver_failures:
            self._law_dropped = self._law is not None
            self._supervisor.abort("solver_failed", cause)
        if command is None or not _finite(command):
            return self._command
        return self._limited(self._supervisor.mitigation.adjusted(command, integrates))

    def _by_law(self, reference: Reference) -> tuple[Command | None, str]:
        """A finite command, or why there is none."""
        if self._law_dropped:
            return None, ""
        if self._law is None:
            command = self._solve(reference)
        else:
            try:
                command = self._limited(self._law.command(self.status, reference))
            except Exception as error:  # whatever a user's law does, the robot must come down
                return None, f"the control law raised {error!r}"
        if command is None or not _finite(command):
            return None, "the control law gave no usable command"
        return command, ""

    def _solve(self, reference: Reference) -> Command | None:
        status, compensate = self.status, reference.compensate
        if compensate is None:
            compensate = self._tuning.wrench.compensate or reference.compliance is not None
        displacement = self._admittance.update(
            reference, status.external.force, status.tool.position
        )
        if self._admittance.contact_lost:
            self._supervisor.abort("contact_lost", "the surface under the tool gave way")
        self._nmpc.restrict(self._supervisor.mitigation.capability(status.failsafe is not None))
        ringing, touch = self._oscillation.level, self._external.touch
        patience = max(ringing, _HELD * touch) if reference.compliance else ringing
        external = self._external.compensated(
            self._estimator.transient, self._estimator.ripple, compensate, patience
        )
        borne = ZERO
        if status.phase is not Phase.TRACK:
            displacement = UNMOVED
        elif not compensate:
            fx, fy, fz, *_ = map(sub, self._external.estimate, external)
            borne = (fx, fy, fz)
        return self._nmpc.command(reference, external, displacement, touch, ringing, borne)

    def _limited(self, command: Command) -> Command:
        """Within what the actuators can do. A NaN stays one, to be caught by the caller."""
        most, far = self._diagnosis.battery.max_thrust, self._servo_limit
        thrust = [min(max(float(value), 0.0), most) for value in command.thrust]
        servo = [min(max(float(value), -far), far) for value in command.servo]
        if not len(thrust) == len(servo) == self._robot.rotors:
            raise ValueError(f"a command needs {self._robot.rotors} thrusts and servo angles")
        return Command(tuple(thrust), tuple(servo))

    def _describe(self) -> Status:
        estimator, supervisor, state = self._estimator, self._supervisor, self._estimator.state
        attitude = state.orientation
        external = _in_world(self._external.estimate, attitude, estimator.mass_ratio)
        fx, fy, fz, tx, ty, tz = estimator.model_error
        model_error = Wrench((fx, fy, fz), (tx, ty, tz))
        if self._tuning.integral.enabled:
            term = _in_world(self._nmpc.integral, attitude, 1.0)
            model_error = Wrench(
                add(model_error.force, term.force), add(model_error.torque, term.torque)
            )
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
        )


def _finite(command: Command) -> bool:
    return isfinite(sum(command.thrust) + sum(command.servo))


def _in_world(wrench: Sequence[float], attitude: Quat, force_scale: float) -> Wrench:
    fx, fy, fz, tx, ty, tz = wrench
    return Wrench(scaled((fx, fy, fz), force_scale), rotate(attitude, (tx, ty, tz)))
