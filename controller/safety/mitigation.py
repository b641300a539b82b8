"""What the supervisor does about actuators in doubt: it probes them, and plans around them."""

from dataclasses import replace
from math import atan2, cos, remainder, sin, tau

from controller.safety.diagnosis import Diagnosis
from controller.types.layout import FORCE, SIDEWAYS
from controller.types.robot import Capability, Robot
from controller.types.rotation import conjugate, dot, rotate
from controller.types.signals import TICK, Command
from controller.types.thresholds import Thresholds
from controller.types.tuning import Limits


class Mitigation:
    """No actuator is switched off. One that has failed ignores its command, and one that was
    misjudged or has recovered shows that by obeying it.
    """

    def __init__(
        self, robot: Robot, diagnosis: Diagnosis, usual: Limits, emergency: Limits
    ) -> None:
        self._diagnosis = diagnosis
        self._servo_limits = usual.servo_on(robot), emergency.servo_on(robot)
        self._checks, self._battery = diagnosis.actuators, diagnosis.battery
        self._limits, self._count = Thresholds.of(robot), robot.rotors
        self._hover = robot.mass * robot.gravity / robot.rotors
        self._endless = robot.endless_servos
        self._sideways = robot.allocation_matrix()[FORCE, SIDEWAYS].T.tolist()
        self._phase, self._side = 0.0, 1.0  # of the probe
        self._probed_rotor: int | None = None
        self._able = Capability(0.0)
        self._landing = False
        self.degraded_landing = False  # with a failed actuator or law; this is not taken back

    def boosted(self, command: Command) -> Command:
        """After all limits: with what the board will take off again, as it misreads the voltage."""
        if not (misread := self._battery.misread):
            return command
        return Command(tuple(misread.boost * thrust for thrust in command.thrust), command.servo)

    def update(self) -> None:
        """Call it after each update of the diagnosis."""
        checks, most = self._checks, self._battery.max_thrust
        if not (checks.weak or checks.stuck):
            if self._able.efficiency or self._able.stuck or most != self._able.max_thrust:
                self._able = Capability(most)
            return
        actuators = self._diagnosis.estimate.actuators
        weak = {i: actuators.efficiency[i] for i in checks.weak}
        stuck = {i: actuators.servo[i] for i in checks.stuck}
        lost = sorted(filter(self._is_dead, weak), key=weak.__getitem__)
        lost += [i for i, angle in stuck.items() if self._points_away(angle, self._upward(i))]
        # Three rotors are the fewest that can fly: the plan counts on those, whatever is found.
        spare = self._count - 3
        weak = {i: share for i, share in weak.items() if i not in lost[spare:]}
        self._able = Capability(most, weak, stuck, tuple(lost[:spare]), bool(lost or stuck))

    def note_failsafe(self) -> None:
        """Call it in every tick of a failsafe's landing."""
        self._landing = True
        self.degraded_landing |= bool(self._able.efficiency or self._able.stuck)

    def capability(self) -> Capability:
        """What the control law may plan with. It gives up its reserve only for a landing."""
        able = self._able
        return replace(able, no_reserve=False) if able.no_reserve and not self._landing else able

    def limited(self, command: Command) -> Command:
        """Within what the actuators can do. A NaN stays one, to be caught by the caller."""
        most, far = self._battery.max_thrust, self._servo_limits[self.degraded_landing]
        thrust = [min(max(float(value), 0.0), most) for value in command.thrust]
        servo = [min(max(float(value), -far), far) for value in command.servo]
        if not len(thrust) == len(servo) == self._count:
            raise ValueError(f"a command needs {self._count} thrusts and servo angles")
        return Command(tuple(thrust), tuple(servo), command.grip)

    def failed(self) -> tuple[list[int], list[int]]:
        """The rotors that are dead or stuck, and those of them that will not lift when level."""
        able = self._able
        dead = list(filter(self._is_dead, able.efficiency))
        askew = [i for i, angle in able.stuck.items() if self._points_away(angle, 0.0)]
        return [*dead, *able.stuck], dead + askew

    def adjusted(self, command: Command, integrates: bool) -> Command:
        """With the probes. A law that `integrates` starts from where its actuators are going, which
        holds the probe so far.
        """
        checks, actuators, limits = self._checks, self._diagnosis.estimate.actuators, self._limits
        if self._probed_rotor not in checks.doubtful_rotors:
            strongest = actuators.asked_thrust.__getitem__
            self._probed_rotor = max(checks.doubtful_rotors, key=strongest, default=None)
        if not (checks.doubtful_servos or checks.doubtful_rotors or checks.weak):
            if self._phase:  # most probes end in their first swing, which must not add up
                self._phase, self._side = 0.0, -self._side
            return command

        rate = tau * limits.probe_hz
        self._phase += rate * TICK
        level, slope = self._side * sin(self._phase), self._side * rate * cos(self._phase)
        thrust, servo = list(command.thrust), list(command.servo)
        for i in checks.doubtful_servos:
            wave = slope * actuators.servo_lead_s if integrates else level
            servo[i] += limits.probe_angle * wave
        if self._probed_rotor is not None:
            wave = slope * actuators.thrust_lead_s if integrates else level
            thrust[self._probed_rotor] += limits.probe_thrust * wave
        for i in filter(self._is_dead, self._able.efficiency):
            thrust[i], servo[i] = self._hover, self._upward(i)
        for i in checks.stuck:
            angle, most = actuators.servo_reading[i], 2 * limits.probe_angle
            servo[i] = min(max(self._upward(i), angle - most), angle + most)
            servo[i] += limits.probe_angle * level
        return Command(tuple(thrust), tuple(servo))

    def _is_dead(self, rotor: int) -> bool:
        return (
            self._diagnosis.estimate.actuators.efficiency[rotor] < self._limits.useless_efficiency
        )

    def _upward(self, rotor: int) -> float:
        """The servo angle at which it lifts most."""
        up = rotate(conjugate(self._diagnosis.estimate.state.orientation), (0.0, 0.0, 1.0))
        angle = atan2(dot(self._sideways[rotor], up), up[2])
        if not self._endless:
            return angle
        now = self._diagnosis.estimate.actuators.servo[rotor]
        return now + remainder(angle - now, tau)

    def _points_away(self, angle: float, upward: float) -> bool:
        return abs(remainder(angle - upward, tau)) > self._limits.useless_tilt
