"""What a flight is judged by: a few figures from its true motion and its ending."""

from dataclasses import dataclass
from math import degrees, dist, hypot

from beetle.flight.mission import Mission
from beetle.log import Tick
from controller.types.rotation import Vec3, arc, tilt
from controller.types.signals import TICK, Phase
from hw_interface.sim.faults import Fault, Push

OFF_THE_FLOOR = 0.03  # m over the height at rest
TRACK_STEP = 0.1  # m between the points that are kept


@dataclass(frozen=True)
class Observation:
    """Times are on the link's clock, and None for what never happened. Places are the CoG's."""

    end: str
    starts: dict[str, float]  # of the phases that an event can be placed in
    track: tuple[Vec3, ...]  # from the place of the start to the place of rest
    lift_off: float | None = None
    touchdown: float | None = None  # the flight's end, if it never came down
    onset: float | None = None  # of the event
    onset_place: Vec3 | None = None
    alarm: str | None = None  # the first failsafe, or the ending with which a script gave up
    alarm_time: float | None = None
    pressed: bool = False  # the reference asked for a press
    on_odometry: bool = False  # alone
    disarmed: bool = True
    fall_m: float = 0.0  # after the rotors stopped
    touchdown_speed: float = 0.0
    height_lost_m: float = 0.0  # from the onset until the descent
    attitude_error_deg: float = 0.0  # from the reference's; in take-off and descent, from level


class Observer:
    """Good for one simulated flight, with one `event` or none. Set that before its phase starts."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self.event: Push | Fault | None = None
        self._times: list[float] = []
        self._places: list[Vec3] = []
        self._starts: dict[str, float] = {}
        self._onset: tuple[float, Vec3] | None = None
        self._alarm: tuple[str, float] | None = None
        self._stop_height: float | None = None
        self._armed = self._pressed = False
        self._had_mocap = self._had_odometry = False
        self._height_lost = self._attitude_error = 0.0

    def add(self, tick: Tick) -> None:
        assert tick.truth
        time, place, phase = tick.time, tick.truth.cog, tick.status.phase
        self._times.append(time)
        self._places.append(place)
        if phase.armed:
            self._starts.setdefault("takeoff", time)
        elif self._armed:
            self._stop_height = place[2]
        self._armed = phase.armed
        self._had_mocap |= bool(tick.sensors.mocap)
        self._had_odometry |= bool(tick.sensors.odometry)
        if tick.scored:
            self._starts.setdefault("scored", time)
        if phase in (Phase.LEVEL, Phase.LAND):
            self._starts.setdefault("landing", time)
        if compliance := tick.reference.compliance:
            self._pressed |= any(compliance.press)
        given_up = self._mission.end if self._mission.end != "completed" else None
        if not self._alarm and (name := given_up or tick.status.failsafe):
            self._alarm = name, time
        if self._onset:
            self._measure(tick, self._onset[1][2] - place[2])
        elif (event := self.event) and event.phase in self._starts:
            begun = time > self._starts[event.phase] + event.t - TICK / 2
            self._onset = (time, place) if begun else None

    def _measure(self, tick: Tick, lower_by: float) -> None:
        phase, attitude = tick.status.phase, tick.tool.orientation
        if phase in (Phase.APPROACH, Phase.TRACK, Phase.LEVEL):
            self._height_lost = max(self._height_lost, lower_by)
        if phase is Phase.TRACK:
            error = hypot(*arc(attitude, tick.target.orientation))
        else:  # the path of an approach or of levelling is known only to the controller
            error = 0.0 if phase in (Phase.APPROACH, Phase.LEVEL) else tilt(attitude)
        self._attitude_error = max(self._attitude_error, degrees(error))

    def observation(self, end: str) -> Observation:
        times, places = self._times, self._places
        first, last = places[0][2], places[-1][2]
        risen = (
            time for time, p in zip(times, places, strict=True) if p[2] > first + OFF_THE_FLOOR
        )
        floor = last + OFF_THE_FLOOR
        downs = [i for i in range(1, len(places)) if places[i][2] <= floor < places[i - 1][2]]
        speed = max((dist(places[i], places[i - 1]) / TICK for i in downs), default=0.0)
        onset, onset_place = self._onset or (None, None)
        alarm, alarm_time = self._alarm or (None, None)
        return Observation(
            end=end,
            starts=self._starts,
            track=_thinned(places),
            lift_off=next(risen, None),
            touchdown=times[downs[-1] if downs else -1],
            onset=onset,
            onset_place=onset_place and _rounded(onset_place),
            alarm=alarm,
            alarm_time=alarm_time,
            pressed=self._pressed,
            on_odometry=self._had_odometry and not self._had_mocap,
            disarmed=not self._armed,
            fall_m=0.0 if self._stop_height is None else round(self._stop_height - last, 3),
            touchdown_speed=round(speed, 3),
            height_lost_m=round(self._height_lost, 3),
            attitude_error_deg=round(self._attitude_error, 1),
        )


def _thinned(places: list[Vec3]) -> tuple[Vec3, ...]:
    kept = [places[0]]
    for place in places:
        if dist(place, kept[-1]) >= TRACK_STEP:
            kept.append(place)
    return tuple(map(_rounded, [*kept, places[-1]]))


def _rounded(place: Vec3) -> Vec3:
    x, y, z = (round(part, 2) for part in place)
    return x, y, z
