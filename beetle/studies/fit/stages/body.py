"""The body and the air: the accelerations that the commands should cause, against those felt."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.signal import upfirdn

from beetle.studies.fit.evidence import Evidence
from beetle.studies.fit.flight import carried, clearance
from beetle.studies.fit.knowledge import Knowledge, Unknown, Values, plant_key
from beetle.studies.fit.record import Record
from beetle.studies.fit.regression import Basis
from beetle.studies.fit.signals import PERIOD, Mask, at, cross, smooth, turned
from beetle.studies.fit.solving import Problem, solve
from beetle.studies.fit.stages.actuators import Rotors, Servos
from beetle.studies.fit.stages.dynamics import VELOCITY_AGE_S, Dynamics, Motion
from beetle.studies.fit.stages.residual import as_residual, residual_basis
from beetle.studies.fit.stages.sensors import CALIBRATION, Sensors, calibrated, rotation
from controller.types.robot import Array, Robot
from hw_interface.model.plant import Plant
from hw_interface.model.residual import Residual

EVERY = 4  # samples of the grid, to one of the residual
FORCE, TURNING = slice(0, 3), slice(3, 6)
_SLOW = 20  # likewise, for the steady figures
_PUSHED = 1.2  # m/s²


def averaging(every: int) -> Array:
    return np.convolve(np.ones(every), np.ones(every)) / every**2


def _averaged(signal: Array, every: int) -> Array:
    return upfirdn(averaging(every), signal, down=every)[:, : ceil(signal.shape[1] / every)]


def _age(every: int) -> float:
    """Of the middle of what a sample averages."""
    return PERIOD * (every - 1)


@dataclass(frozen=True)
class Airframe:
    """What the model says, beyond what a controller is told."""

    robot: Robot
    spinning_inertia: float
    module_inertia: float  # about its tilt axis


def resting_volts(record: Record, robot: Robot) -> float | None:
    """Before the rotors first start, if the logs show that."""
    volts = record.all.volts
    started = record.time[np.argmax(carried(record, robot) > 0.05)]
    before = volts.values[0, volts.times < started]
    return float(np.median(before)) if len(before) else None


class Body:
    def __init__(
        self,
        record: Record,
        airframe: Airframe,
        base: Plant,
        airborne: Mask,
        parts: tuple[Servos, Rotors, Sensors],
        found: Values,
    ) -> None:
        self._airframe, self._base, robot = airframe, base, airframe.robot
        self._servos, self._rotors, self._sensors = parts
        self._attitude = self._sensors.attitude(found)
        to_body, volts = self._attitude.transpose(1, 0, 2), record.all.volts
        rate = at(self._sensors.rate(found), record.time - PERIOD / 2)
        lever = np.array(robot.imu_position)[:, None]
        up = to_body[:, 2]
        full = resting_volts(record, robot) or base.battery_volts
        self._motion = Motion(
            rate,
            turned(to_body, self._sensors.velocity(found, VELOCITY_AGE_S)) - cross(rate, lever),
            up,
            clearance(record, robot) + robot.landed_height + lever[2] - (lever * up).sum(axis=0),
            full - volts.at(record.time)[0] if len(volts) else base.battery_sag + 0 * record.time,
        )
        self._time, self.times = record.time, record.time[::EVERY]
        self.valid = airborne[::EVERY]
        self.used = self.valid & ~record.held_back[::EVERY]
        self._dynamics = self._driven_by(self._servos.corrected(found))
        self._explained: Array = np.zeros((6, len(record.time)))  # by the residual wrench

    def _driven_by(self, angles: Array) -> Dynamics:
        frame, play = self._airframe, self._base.servo_play[0]
        return Dynamics(frame.robot, frame.spinning_inertia, angles, self._motion, play)

    def _both(self, values: Values, dynamics: Dynamics) -> tuple[Array, Array]:
        force, rate = calibrated(self._sensors.imu, values)
        to_body = rotation(values["imu_tilt_deg"]).as_matrix()
        turning = np.diff(rate, prepend=rate[:, :1]) / PERIOD
        model = dynamics.felt(values, self._rotors.lag.thrusts(values))
        return np.vstack([to_body @ force, to_body @ turning]), np.vstack(model)

    def compared(self, values: Values, with_wrench: bool) -> tuple[Array, Array]:
        """Felt and predicted, below about 4 Hz. The servos follow the commands alone."""
        felt, model = self._both(values, self._driven_by(self._servos.angles(values)))
        if with_wrench:
            model[FORCE] += turned(self._attitude.transpose(1, 0, 2), self._explained[FORCE])
            model[TURNING] += self._explained[TURNING]
        return smooth(felt, 0.03)[:, ::EVERY], smooth(model, 0.03)[:, ::EVERY]

    def residual(self, values: Values) -> Array:
        return self._missed(values, EVERY)

    def _missed(self, values: Values, every: int) -> Array:
        """The force's is in the world frame, where draughts and unsteady thrust lie apart."""
        missed = np.subtract(*self._both(values, self._dynamics))
        missed[FORCE] = turned(self._attitude, missed[FORCE])
        return _averaged(missed - self._explained, every)

    def evidence(self) -> Evidence:
        motion, fitted = self._motion, np.flatnonzero(self.valid)[:: _SLOW // EVERY] * EVERY
        return Evidence.of(*(part[:, fitted] for part in (motion.up, motion.velocity, motion.rate)))

    def seconds_pushed(self, values: Values) -> float:
        """For how long the force is missed by more than any draught of a room would explain."""
        missed = np.where(self.valid, self.residual(values)[FORCE], 0.0)
        lasting = np.linalg.norm(smooth(missed, 0.25 / EVERY), axis=0)
        return EVERY * PERIOD * float(np.sum(lasting > _PUSHED))

    def fit(self, known: Knowledge) -> list[str]:
        """All figures, with no residual wrench. Returns those that `refit` takes as given."""
        once, given = self._once(known)
        solve(known, self._steady() + once, Problem(self.residual, self.used, 32, 2e-3, given))
        return given + [unknown.name for unknown in once]

    def refit(self, known: Knowledge, given: list[str]) -> Residual | None:
        """The steady figures again, with the residual wrench, and on slow motion alone: there a
        wrong form of the actuators' laws does not bias them.
        """
        used = self.used[:: _SLOW // EVERY]
        problem = Problem(lambda v: self._missed(v, _SLOW), used, 2, 1e-3, given, basis=self._basis)
        if (weights := solve(known, self._steady(), problem)) is None:
            return None
        explained = self._basis(known.values).explained(weights)
        self._explained = at(explained, self._time + _age(_SLOW), _SLOW * PERIOD)
        return as_residual(weights)

    def _steady(self) -> list[Unknown]:
        base = self._base
        return [
            plant_key(base, "cog_offset", 0.015, 0.00003),
            plant_key(base, "rotor_gains", 0.1, 0.0005),
            plant_key(base, "servo_zeros_deg", 4.0, 0.03),
            plant_key(base, "imu_tilt_deg", 1.5, 0.02),
            plant_key(base, "rotor_drag", 0.3, 0.01),
            plant_key(base, "rotor_axial_drag", 0.3, 0.02),
            plant_key(base, "ground_effect", 3.0),
            plant_key(base, "thrust_per_volt", 0.005),
            plant_key(base, "rotor_torque_scale", 0.2),
        ]

    def _once(self, known: Knowledge) -> tuple[list[Unknown], list[str]]:
        """The figures that are fitted only once, and the earlier ones that all depend on."""
        base, module = self._base, self._airframe.module_inertia
        unknowns = [
            # The residual wrench can mimic these two, so they are settled before it is fitted.
            plant_key(base, "tilt_loss_scale", 0.7, 0.01),
            plant_key(base, "rotor_wash", 0.2, 0.005),
            plant_key(base, "rotor_inertia_scale", 0.5, 0.01),
            Unknown("inertia_scales", [base.inertia_scale] * 3, 0.3, 0.007, 0.2, 10),
            plant_key(base, "servo_play", 0.01, 0.001),
            # No plant has these. They are fitted so that they do not bend the others.
            Unknown("module_inertia", module, max(module, 1e-6), low=0.0),
            Unknown("gyroscopic_delay", 0.005, 0.01),
        ]
        given = [*CALIBRATION, "imu_lag_scale", "mass_scale"]
        for key, trip, are_read, others in (
            ("servo_reading_delay", "servo_round_trip", self._servos.are_read, [self._servos.trip]),
            ("rpm_reading_delay", "rotor_round_trip", self._rotors.are_read, self._rotors.unknowns),
        ):
            if are_read:
                (whole,) = known.values[trip]
                prior = min(getattr(base, key), whole / 2)
                unknowns.append(Unknown(key, prior, 0.015, 0.001, -0.02, whole + 0.02))
            else:
                known.assume(plant_key(base, key, 0.01))
                unknowns += others
                given.append(key)
        if self._rotors.are_read:
            given += [unknown.name for unknown in self._rotors.unknowns]
        return unknowns, given

    def _basis(self, values: Values) -> Basis:
        thrusts, angles = self._dynamics.actuators(values, self._rotors.lag.thrusts(values))
        # The rate is as old as the velocity, and for the same reason.
        rate = at(self._motion.rate, self._time - VELOCITY_AGE_S)
        twist = np.vstack([self._motion.velocity, rate])
        inputs = (_averaged(part, _SLOW) for part in (thrusts, angles, twist))
        attitude = at(self._attitude, self._time[::_SLOW] - _age(_SLOW))
        return residual_basis(self._airframe.robot, values, _SLOW * PERIOD, attitude, *inputs)
