"""The external wrench: when its estimate counts, and how much of it is compensated.

`equations/residual.py` computes the estimate. From a true force to the reported one lie the
accelerometer's own lag, half a tick of averaging, and second-order Butterworth filters at
`input_filter_hz` and `output_filter_hz`. For a torque: the gyro's lag, 15 ms for the five-point
differentiator and the averaging, and the filters at `derivative_filter_hz` and `output_filter_hz`.
"""

from collections.abc import Sequence
from math import hypot, tanh

from controller.types.layout import FORCE, NO_WRENCH, TORQUE
from controller.types.signals import TICK, EstimatorMode, State
from controller.types.tuning import Tuning

_QUIET_FORCE, _QUIET_TORQUE = 5.0, 0.5  # above these, something touches the robot
_MAX_FORCE, _MAX_TORQUE = 50.0, 5.0


class ExternalWrench:
    """The paper's STOP, CALIB and RUN (section V-B). A wrench is a world force and a body torque.

    With the learner on, CALIB is the time in which it finds the model's errors; they stay right
    as the robot moves, so there is no bias to average and no speed at which to stop.
    """

    def __init__(self, tuning: Tuning) -> None:
        self._tuning, self._learnt = tuning.wrench, tuning.learning.enabled
        self._most = _MAX_FORCE, _MAX_TORQUE
        self.mode = EstimatorMode.STOP
        self.estimate: Sequence[float] = NO_WRENCH
        self._sum, self._count = list(NO_WRENCH), 0

    def update(self, raw: Sequence[float], state: State, airborne: bool) -> None:
        mode = self._next_mode(raw, state) if airborne else EstimatorMode.STOP
        if mode is EstimatorMode.STOP:
            self._sum, self._count = list(NO_WRENCH), 0
        elif mode is EstimatorMode.CALIB:
            self._sum = [total + value for total, value in zip(self._sum, raw, strict=True)]
            self._count += 1
        self.mode = mode
        if mode is not EstimatorMode.RUN:
            self.estimate = NO_WRENCH
        elif self._learnt:
            self.estimate = raw
        else:
            self.estimate = [
                v - total / self._count for v, total in zip(raw, self._sum, strict=True)
            ]

    def _next_mode(self, raw: Sequence[float], state: State) -> EstimatorMode:
        tuning = self._tuning
        done = self._count * TICK >= tuning.calibration_s
        going = EstimatorMode.RUN if done else EstimatorMode.CALIB
        if self._learnt:
            return going
        speed = max(map(abs, state.velocity + state.rate))
        quiet = (
            max(map(abs, raw[FORCE])) < _QUIET_FORCE and max(map(abs, raw[TORQUE])) < _QUIET_TORQUE
        )
        if self.mode is EstimatorMode.STOP:
            stop = not (quiet and speed < tuning.calibrate_below_speed)
        else:
            stop = speed > tuning.stop_above_speed and (self.mode is EstimatorMode.RUN or not quiet)
        return EstimatorMode.STOP if stop else going

    def compensated(
        self, transient: Sequence[float], ripple: Sequence[float], wanted: bool, smoothing: float
    ) -> Sequence[float]:
        """The wrench that the control law is to cancel. `smoothing`, from 0 to 1, removes its
        fast part.
        """
        tuning = self._tuning
        fx, fy, fz, tx, ty, tz = self.estimate
        force, torque = hypot(fx, fy, fz), hypot(tx, ty, tz)
        # The paper's gate, w·sigmoid(steepness·(|w| - threshold)), of section VI-C.
        f = wanted * (1 + tanh(tuning.force_steepness * (force - tuning.force_threshold) / 2)) / 2
        t = (
            wanted
            * (1 + tanh(tuning.torque_steepness * (torque - tuning.torque_threshold) / 2))
            / 2
        )
        most_force, most_torque = self._most
        if self._learnt:
            # A gate would leave a small steady wrench to the position's error. So all of it is
            # cancelled or, if that is not wanted, as much as is too small to be a touch.
            f = t = 1.0
            if not wanted:
                most_force, most_torque = tuning.force_threshold, tuning.torque_threshold
            if force:
                sudden = (1 - smoothing) * wanted
                parts = zip(self.estimate, transient, ripple, strict=True)
                fx, fy, fz, tx, ty, tz = (a + sudden * b - smoothing * c for a, b, c in parts)
                force, torque = hypot(fx, fy, fz), hypot(tx, ty, tz)
        elif not wanted:
            return NO_WRENCH
        f *= most_force / force if force > most_force else 1.0
        t *= most_torque / torque if torque > most_torque else 1.0
        return (f * fx, f * fy, f * fz, t * tx, t * ty, t * tz)
