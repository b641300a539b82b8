"""Names what is wrong with the rotors and servos, from the estimator's evidence. It only reports.

| A reading departs from its command, and the gyro | Servos           | Rotors           |
| agrees with the reading                          | `servo_stuck`    | `rotor_stuck`    |
| agrees with it, and no servo answers             | `commands_lost`  |                  |
| agrees with the command                          | `telemetry_lost` | `telemetry_lost` |
| cannot tell yet                                  | doubtful         | doubtful         |
"""

from collections import defaultdict

from controller.estimation.actuators import FRESH
from controller.estimation.estimate import Estimate
from controller.safety.timer import Timer
from controller.types.signals import TICK, Quad
from controller.types.thresholds import Thresholds

Fault = tuple[str, str]  # the ending's name, and a sentence


class ActuatorChecks:
    """Each list holds for the present tick alone. `fault` is a finding that has lasted."""

    def __init__(self, rotors: int, thresholds: Thresholds) -> None:
        self._limits, self._every = thresholds, range(rotors)
        self._low, self._high = [0.0 for _ in self._every], [0.0 for _ in self._every]
        self._timers = defaultdict[str, Timer](Timer)
        self._settled, self._answering = Timer(), Timer()
        self.stuck: list[int] = []  # servos that do not follow their commands
        self.weak: list[int] = []  # rotors that make much less than they are told
        self.doubtful_servos: list[int] = []  # a probe would tell more of these
        self.doubtful_rotors: list[int] = []
        self.false_readings: list[str] = []  # by the gyro's evidence
        self.fault: Fault | None = None

    def update(self, estimate: Estimate, watch: bool) -> None:
        actuators, needed = estimate.actuators, self._limits.evidence_needed
        angles, speeds = actuators.angle_evidence, actuators.speed_evidence
        unanswered = _flagged(actuators.servo_unanswered)
        silent = self._silent_servos(estimate, watch)
        one_moves = min(estimate.health.servo_silence) < FRESH
        if not watch:
            unanswered, angles, speeds = [], 0.0, 0.0

        still = unanswered if angles > needed else []
        # One servo may stick, but not all at once: then it is the commands that are lost.
        settled = self._settled.held(still and (one_moves or self.stuck), self._limits.doubt_s)
        self.stuck = still if settled and len(still) < len(self._every) - 1 else []
        frozen = (_flagged(actuators.angles_disputed) or silent) if angles < -needed else []
        failing = [i for i in unanswered if actuators.servo_failing_s[i] > self._limits.doubt_s]
        suspects = self._every if failing and not one_moves else sorted({*silent, *failing})
        self.doubtful_servos = [] if frozen else list(suspects)

        efficiency, band = actuators.efficiency, self._limits.efficiency_band
        self.weak = [i for i, share in enumerate(efficiency) if share < 1 - band - 1e-6]
        disputed = _flagged(actuators.speeds_disputed)
        self.doubtful_rotors = (
            disputed if watch and not actuators.no_servo_answers and abs(speeds) < needed else []
        )
        failed = [i for i in self.weak if efficiency[i] < self._limits.weak_efficiency]
        dead = [i for i in failed if efficiency[i] < self._limits.useless_efficiency]
        arriving = (
            self._answering.held(one_moves or not unanswered, self._limits.fault_s) and one_moves
        )
        findings = {
            "lost": [0] if watch and actuators.no_servo_answers else [],
            "stuck": self.stuck,
            "frozen": frozen,
            "speeds": disputed if speeds < -needed else [],
            "weak": failed,
            "dead": dead if arriving else [],
        }
        self.false_readings = [f"servo {i + 1}'s angle" for i in frozen]
        self.false_readings += [f"rotor {i + 1}'s speed" for i in findings["speeds"]]
        # A dead rotor leaves no time to wait, and need not if commands are plainly arriving.
        waits = {"dead": self._limits.dead_rotor_s, "lost": self._limits.no_answer_s}
        self.fault = None
        for name, parts in findings.items():
            lasted = self._timers[name].held(parts, waits.get(name, self._limits.fault_s))
            if lasted and name == "lost":
                parts = still
            elif lasted and name == "stuck":  # and is not merely waiting to be cleared
                parts = [i for i in parts if actuators.servo_fails[i]]
            if lasted and parts and not self.fault:
                self.fault = _described(name, parts[0] + 1, efficiency[parts[0]])

    def _silent_servos(self, estimate: Estimate, watch: bool) -> list[int]:
        """Those whose reading has stood still for long, or while their command moved."""
        limits, low, high, silent = self._limits, self._low, self._high, []
        least = limits.silence_limit / limits.longest_silence_s
        pairs = zip(estimate.actuators.servo_command, estimate.health.servo_silence, strict=True)
        for i, (command, ticks) in enumerate(pairs):
            if ticks < FRESH or not watch:
                low[i] = high[i] = command
            else:
                low[i], high[i] = min(low[i], command), max(high[i], command)
                seconds, span = ticks * TICK, high[i] - low[i] + least
                if seconds > limits.doubt_s and seconds * span > limits.silence_limit:
                    silent.append(i)
        return silent


def _flagged(flags: Quad) -> list[int]:
    return [i for i, flag in enumerate(flags) if flag] if any(flags) else []


def _described(finding: str, arm: int, efficiency: float) -> Fault:
    return {
        "lost": ("commands_lost", "the servos do not answer: commands are not arriving"),
        "stuck": ("servo_stuck", f"servo {arm} does not follow its command"),
        "frozen": ("telemetry_lost", f"servo {arm} moves, but its reading does not"),
        "speeds": ("telemetry_lost", "the ESCs report speeds that the IMU contradicts"),
        "weak": ("rotor_stuck", f"rotor {arm} makes only {efficiency:.0%} of its thrust"),
        "dead": ("rotor_stuck", f"rotor {arm} has stopped, or nearly"),
    }[finding]
