"""Runs a scenario's script, checks what it yields, and can bring it back to an earlier tick."""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from beetle.errors import InputError
from beetle.flight.routes.service import Planning, PlanningFlight
from beetle.inputs.scenario.loading import Scenario
from beetle.inputs.scenario.script import blame
from controller.types.reference import Compliance, Reference, Trajectory
from controller.types.robot import Robot
from controller.types.rotation import ZERO
from controller.types.signals import Pose, Status
from hw_interface.readings import NO_READINGS, Readings

_ROW = Trajectory.hold(Pose(ZERO)).table.shape[1]


class _Yield(NamedTuple):
    """What the script saw and gave. A linked list, so that saved states share their past."""

    before: "_Yield | None"
    time: float
    status: Status
    sensors: Readings
    reference: Reference


class ScriptRun:
    """Raises InputError if the script fails before it gives `first`."""

    def __init__(self, scenario: Scenario, robot: Robot, planning: Planning) -> None:
        self._scenario, self._robot, self.planning = scenario, robot, planning
        self._recording = False
        try:
            self._start()
            self.first = self.pull()
        except StopIteration:
            raise InputError(f"{scenario.spec.script}: the script yields nothing") from None
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(self.blame(error)) from error
        self._last = _Yield(None, 0.0, Status(), NO_READINGS, self.first)

    def record(self) -> None:
        """Keep what `load_state` needs. A path needs nothing: it depends on the time alone."""
        self._recording = self._scenario.route is None

    def pull(self) -> Reference:
        """The next reference. Raises what the script does, StopIteration included."""
        time, status, sensors = self._seen()
        self._running = False
        reference = next(self._script)
        if problem := reference_problem(reference):
            raise _BadYield(problem)
        self._running = True
        if self._recording:
            self._last = _Yield(self._last, time, status, sensors, reference)
        return reference

    def close(self) -> None:
        """Runs the script's own clean-up, and raises what that does."""
        self._running = False
        getattr(self._script, "close", lambda: None)()

    def blame(self, error: BaseException) -> str:
        if not isinstance(error, _BadYield):
            return blame(error)
        frame = getattr(self._script, "gi_frame", None)  # waiting at the yield
        if frame:
            return f"{frame.f_code.co_filename}:{frame.f_lineno}: {error}"
        return f"{self._scenario.spec.script}: {error}"

    def save_state(self) -> object:
        return self._last, self._running, self._seen()

    def load_state(self, saved: Any) -> None:
        """A generator cannot be copied, so a new one is given all that the old one saw."""
        last, running, seen = saved
        if not (running and self._running and last is self._last):
            with suppress(Exception):
                self.close()
            if running:
                self._run_again(last)
        self._last = last
        self._show(*seen)

    def _seen(self) -> tuple[float, Status, Readings]:
        return self.flight.time, self.flight.status, self.flight.sensors

    def _show(self, time: float, status: Status, sensors: Readings) -> None:
        self.flight.time, self.flight.status, self.flight.sensors = time, status, sensors

    def _start(self) -> None:
        params = deepcopy(self._scenario.spec.params)
        self.flight = PlanningFlight(self._robot, params, _planning=self.planning)
        self._script = self._scenario.script(self.flight)
        if not isinstance(self._script, Iterator):
            raise _BadYield("script(flight) must be a generator that yields References")

    def _run_again(self, last: _Yield) -> None:
        past = [last]
        while before := past[-1].before:
            past.append(before)
        equal: tuple[Trajectory, ...] = ()  # the last pair: a long one is compared only once
        then = past[-1]
        try:
            self._start()
            for then in reversed(past):
                self._show(then.time, then.status, then.sensors)
                old, new = then.reference, next(self._script)
                if reference_problem(new) or replace(new, trajectory=old.trajectory) != old:
                    break
                if (pair := (old.trajectory, new.trajectory)) != equal:
                    if not np.array_equal(pair[0].table, pair[1].table):
                        break
                    equal = pair
            else:
                self._running = True
                return
            did = "yields another reference"
        except StopIteration:
            did = "ends"
        except (Exception, SystemExit) as error:
            did = f"raises {blame(error)}"
        raise InputError(
            f"{self._scenario.spec.script}: run again on its recorded inputs, the script {did} at "
            f"t = {then.time:.2f} s; to be restored or reset, it must depend on `flight` alone"
        )


class _BadYield(TypeError):
    pass


def reference_problem(reference: object) -> str | None:
    """What would otherwise raise inside the controller, with the robot in the air."""
    if not isinstance(reference, Reference):
        return f"yielded {reference!r:.60}, not a Reference"
    if not isinstance(reference.trajectory, Trajectory):
        return "a Reference needs a Trajectory, such as Trajectory.hold(pose)"
    if not (isinstance(reference.time, int | float) and abs(reference.time) < 1e12):
        return f"a Reference's time must be a finite float, not {reference.time!r:.60}"
    if reference.frame not in ("tool", "cog"):
        return f"a Reference's frame is 'tool' or 'cog', not {reference.frame!r:.60}"
    if not isinstance(reference.compliance, Compliance | None):
        return "a Reference's compliance must be a Compliance or None"
    grip = reference.grip
    if not (grip is None or (isinstance(grip, int | float) and 0 <= grip <= 1)):
        return f"a Reference's grip is None or from 0 to 1, not {grip!r:.60}"
    if reference.landing_place is not None:
        return "a script's Reference has no landing_place: let it fly there itself"
    if reference.trajectory.table.shape[1] != _ROW:
        return "a pose needs three coordinates and a quaternion of four parts"
    return None
