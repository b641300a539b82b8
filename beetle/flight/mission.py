"""Decides each tick's reference: the way to the start, the scored part, then the landing."""

from dataclasses import replace
from math import ceil, dist, hypot

from beetle.errors import GiveUp
from beetle.flight.routes.landing import LandingSearch
from beetle.flight.routes.nearby import Nearby
from beetle.flight.routes.service import Planning
from beetle.flight.script_run import ScriptRun
from beetle.inputs.scenario.loading import Scenario
from beetle.inputs.scenario.meaning import frame_conflict, late_events
from beetle.inputs.terms.nearby import NEARBY, NOTHING
from beetle.log import Tick
from controller.types.reference import Reference, Trajectory
from controller.types.robot import Robot
from controller.types.rotation import ZERO, Vec3, add, tilt
from controller.types.signals import (
    FORCE_SENSOR_EVENT,
    GUARD_EVENT,
    POSE_SOURCE_EVENT,
    TAKE_OVER_EVENT,
    TICK,
    Phase,
    Status,
)
from hw_interface.link import Truth
from hw_interface.model.scene import ROBOT
from hw_interface.sim.crash import LYING_TILT
from hw_interface.world_state import is_within

LEAD_IN = 2.0  # one horizon, so that the controller sees the first motion coming like any other
PHASE_TIMEOUT_S = 300.0  # for a simulated robot to reach the start, or to land
FALL_TIMEOUT_S = 5.0  # for a simulated robot to come down once its rotors have stopped
_NOTED = GUARD_EVENT, FORCE_SENSOR_EVENT, POSE_SOURCE_EVENT
_TICKS_A_SECOND = round(1 / TICK)


class Mission:
    """Good for one flight. Raises InputError if the script fails before it gives a start pose."""

    def __init__(self, scenario: Scenario, robot: Robot, planning: Planning) -> None:
        self.end: str | None = None  # once it is set, the robot is landing
        self.notes: list[str] = []
        self.scored = False
        self.over = False
        self.way_in: Trajectory | None = None  # of the centre of gravity, to the start
        self.way_back: Trajectory | None = None  # of the centre of gravity, before it lands
        self.landing: LandingSearch | None = None  # in a world with obstacles
        self.nearby: Nearby | None = None  # for terms that ask how near the world is
        self._ground = 0.0  # the estimated height of the robot at rest
        self._turned_back: float | None = None  # the link's time
        self.scenario = scenario
        self.robot = robot
        self.script = ScriptRun(scenario, robot, planning)
        self._origin: float | None = None  # the link's time at which the scored part starts
        self._deadline: float | None = None
        self._cog: Vec3 | None = None
        self._fallen = 0.0
        self._ends: set[str] = set()
        self._noted: set[str] = set()  # each cause is noted once
        self._asked_cog = False  # by the script; the tool is also what a silent one gets
        self.first = self._last = self._with_defaults(self.script.first)

    @property
    def time(self) -> float:
        """How much of the scored part has been flown."""
        return self.script.flight.time

    @property
    def interrupted(self) -> bool:
        return self.end == "interrupted" or "interrupted" in self._ends

    def warnings(self) -> list[str]:
        """What shows only by running a script, as far as it has run."""
        scenario = self.scenario
        found = frame_conflict(scenario.spec, scenario.document, "cog" if self._asked_cog else None)
        if self.end == "completed" and not scenario.route:
            found += late_events(scenario.spec, scenario.document, self.time)
        return found

    def starts_after(self, now: float) -> bool:
        """Whether the tick after the one at `now` is the scored part's first."""
        if self.scored or self.end is not None or self._origin is None:
            return False
        return round((now - self._origin) * _TICKS_A_SECOND) >= -1

    def reference(self, now: float, given: Reference | None = None) -> Reference:
        """In the scored part, `given` replaces what the script yields. The script still runs."""
        reference = self._reference(now, given)
        if self.nearby is None:
            return reference
        planes = self.nearby.update(self.script.flight.status.state)
        if reference.compliance and self.end is None:  # the task is to touch
            planes = [[NOTHING] * len(row) for row in planes]
        return replace(reference, parameters={NEARBY: planes, **(reference.parameters or {})})

    def _reference(self, now: float, given: Reference | None) -> Reference:
        if self.end is None:
            origin = now + self._lead if self._origin is None else self._origin
            time = round((now - origin) * _TICKS_A_SECOND) / _TICKS_A_SECOND
            if self.scored:
                self._resume(time, given)
            else:
                self._last = self._before_start(time)
                self.scored = time >= 0
        if self.end is not None:
            self.scored = False
            if self._last.land:
                return self._with_landing_place(self._last)
            if back := self._going_back(now):
                self._last = back
            else:
                self._last = replace(self._last, land=True)
        return self._last

    def observe(self, tick: Tick) -> None:
        status = self.script.flight.status = tick.status
        if status.phase is Phase.SPIN_UP:
            self._ground = status.state.position[2]
        if self._origin is None and status.phase is Phase.TRACK:
            self._origin = tick.time + self._lead
            if self.way_in:
                self.notes.append("the straight way to the start was blocked, so it flew a route")
        for event in status.events:
            if event.startswith(_NOTED) and event not in self._noted:
                self._noted.add(event)
                self.notes.append(f"{event} (first {self._when(tick)})")
        if status.failsafe and status.failsafe not in self._ends:
            self.finish(status.failsafe, _cause(status))
        if TAKE_OVER_EVENT in status.events:
            self.notes.append(f"{TAKE_OVER_EVENT}, {self._when(tick)}")
        if status.phase is Phase.DONE and self.end is None:
            self.finish("disarmed", "the controller stopped without naming a failsafe")
        self.over = self.end is not None and not status.phase.armed
        if tick.truth is None:
            return  # a real robot is never cut off in the air for being slow
        moved = dist(tick.truth.cog, self._cog or tick.truth.cog)
        self._cog = tick.truth.cog
        if self.over and not _stands(tick.truth, moved):
            # Rotors that stop in the air are no landing: see how the fall ends.
            self._fallen += TICK
            self.over = self._fallen > FALL_TIMEOUT_S
        if self.scored or self._deadline is None:
            self._deadline = tick.time + PHASE_TIMEOUT_S
        if tick.truth.crashed:
            self.abort(
                "crashed", f"in {status.phase}, {self._when(tick)}{_what_was_hit(tick.truth)}"
            )
        elif tick.time > self._deadline:
            self.abort("stalled", f"still in {status.phase} after {PHASE_TIMEOUT_S:g} s")

    def finish(self, end: str, why: str = "") -> None:
        """Land. The first trouble names the ending; any later one is noted."""
        if end != "completed" and end not in self._ends and (why or self.end):
            self.notes.append(f"{end}: {why}" if why else end)
        if self.end is None or (self.end == "completed" and end != "completed"):
            self.end = end
        self._ends.add(end)

    def abort(self, end: str, why: str) -> None:
        """There was no landing, and that outweighs whatever came before."""
        if self.end not in (None, "completed", end):
            why += f"; it was landing for {self.end}"
        self.notes.append(f"{end}: {why}")
        self.end, self.over = end, True

    def close(self) -> None:
        """Runs the script's own clean-up, now that no tick is waiting."""
        try:
            self.script.close()
        except Exception as error:
            self.finish("script_error", self.script.blame(error))
        self.script.planning.close()

    def _when(self, tick: Tick) -> str:
        time = -1.0 if self._origin is None else tick.time - self._origin
        return f"at t = {time:.2f} s" if time >= 0 else "before the scored part"

    @property
    def _lead(self) -> float:
        """From the controller's first tick of tracking to the scored part, in whole ticks."""
        return LEAD_IN + (ceil(self.way_in.end_time / TICK) * TICK if self.way_in else 0.0)

    def _before_start(self, time: float) -> Reference:
        """The controller flies straight to the first pose that it is given: that of `way_in`."""
        if self.way_in and time < -LEAD_IN:
            return Reference(self.way_in, time + self._lead, "cog", False, grip=self.first.grip)
        return replace(self.first, time=self.first.time + time)

    def _with_landing_place(self, reference: Reference) -> Reference:
        """A flight that completes lands where its author has put it."""
        status = self.script.flight.status
        if self.landing and self.end != "completed" and status.phase is Phase.LEVEL:
            return replace(reference, landing_place=self.landing.update(status.state, self._ground))
        return reference

    def _going_back(self, now: float) -> Reference | None:
        """After any trouble it lands at once."""
        if self.way_back is None or self.end != "completed":
            return None
        if self._turned_back is None:
            self._turned_back = now
            self.notes.append("it flew back, to land where it took off")
        time = now - self._turned_back
        return Reference(self.way_back, time, "cog") if time < self.way_back.end_time else None

    def _resume(self, time: float, given: Reference | None) -> None:
        self.script.flight.time = time
        try:
            own = self.script.pull()
        except StopIteration:
            self.finish("completed")
        except GiveUp as reason:
            self.finish(reason.end, reason.why)
        except (Exception, SystemExit) as error:
            self.finish("script_error", self.script.blame(error))
        else:
            self._last = self._with_defaults(given or own)
            if own.land or self._last.land:
                self.finish("completed")
            elif time > (limit := self.scenario.time_limit):
                self.finish("timed_out", f"the script was still running after {limit:g} s")

    def _with_defaults(self, reference: Reference) -> Reference:
        self._asked_cog |= reference.frame == "cog"
        scenario, spec = self.scenario, self.scenario.spec
        if scenario.frame or spec.compliance or spec.compensate is not None:
            return replace(
                reference,
                frame=scenario.frame or reference.frame,
                compensate=spec.compensate
                if reference.compensate is None
                else reference.compensate,
                compliance=reference.compliance or spec.compliance,
            )
        return reference


def _stands(truth: Truth, moved: float) -> bool:
    """Supported from below, upright, and slower than 0.1 m/s."""
    upright = tilt(truth.tool.orientation) < LYING_TILT
    return truth.external.force[2] > 0 and upright and moved < 0.1 * TICK


def _what_was_hit(truth: Truth) -> str:
    """The robot's hardest contact, as the end of a sentence."""
    own = [one for one in truth.contacts if is_within(one.first, ROBOT)]
    net = dict.fromkeys((one.second for one in own), ZERO)  # in which the jaws' squeeze cancels
    for one in own:
        net[one.second] = add(net[one.second], one.force)
    hardest = max(own, key=lambda one: (hypot(*net[one.second]), hypot(*one.force)), default=None)
    return f": {hardest.first} hit {hardest.second}" if hardest else ""


def _cause(status: Status) -> str:
    """The tick's events, less the failsafe's own name and the change of phase or of law."""
    known = status.phase, TAKE_OVER_EVENT
    texts = (text.removeprefix(f"{status.failsafe}: ") for text in status.events)
    return "; ".join(dict.fromkeys(text for text in texts if text not in known))
