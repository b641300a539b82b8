"""The board between a simulated robot and its host, for when a wire to it is at fault."""

from collections.abc import Sequence
from dataclasses import replace

from controller.types.signals import TICK, Sensors
from hw_interface.esc import ESC_ROUND, FRAME_BYTES
from hw_interface.sim.faults import Fault
from hw_interface.wiring import SOUND, EscReader, Wiring

_RECOVERED_VOLTS = 0.05


def wiring_under(faults: Sequence[Fault], arms: int) -> Wiring:
    wiring = SOUND
    for fault in faults:
        if fault.kind == "servo_frozen":
            frozen = {fault.arm - 1} if fault.arm else set(range(arms))
            wiring = replace(wiring, frozen_servos=wiring.frozen_servos | frozen)
        elif fault.kind == "servo_limp":
            restarting = wiring.restarting_servos | {(fault.arm or 1) - 1}
            wiring = replace(wiring, restarting_servos=restarting)
        elif fault.kind == "esc_silent":
            wiring = replace(wiring, escs_silent=True)
        elif fault.kind in ("esc_garbage", "esc_shifted"):
            late = fault.bytes or FRAME_BYTES
            wiring = replace(wiring, esc_backlog=wiring.esc_backlog + late)
    return wiring


class Board:
    """It changes nothing while no wire is at fault, once its voltage has recovered."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._escs: EscReader | None = None
        self._round_due = 0.0
        self._last: Sensors | None = None

    def reseed(self, seed: int) -> None:
        self._seed = seed
        if self._escs:
            self._escs.reseed(seed)
            self._seed += 1

    @property
    def scaling_volts(self) -> float | None:
        """The voltage by which it sets the motors' duty. None: the true one."""
        return self._escs.scaling_volts if self._escs else None

    def report(self, sensors: Sensors, wiring: Wiring) -> Sensors:
        last, self._last = self._last or sensors, sensors
        if wiring is SOUND and not self._escs:
            return sensors
        if wiring.frozen_servos and sensors.servo and last.servo:
            angles = wiring.servo_angles(sensors.servo, last.servo)
            sensors = replace(sensors, servo=angles)
        if not (wiring.escs_healthy or self._escs):
            self._escs = EscReader(last.rpm or (), last.volts or 0.0, self._seed)
            self._round_due, self._seed = sensors.time + TICK / 2, self._seed + 1
        if escs := self._escs:
            volts = sensors.volts or 0.0
            if sensors.time >= self._round_due:
                self._round_due += ESC_ROUND
                escs.poll(sensors.rpm or (), volts, wiring)
            if not wiring.escs_healthy:
                speeds = tuple(reading.rpm for reading in escs.readings)
                sensors = replace(sensors, rpm=speeds)
            elif abs(escs.scaling_volts - volts) < _RECOVERED_VOLTS:
                self._escs = None
            sensors = replace(sensors, volts=escs.volts)
        self._last = sensors
        return sensors
