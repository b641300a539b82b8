"""The rules that judge a flight. docs/stress.md repeats them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import dist, hypot, radians
from typing import Any

import numpy as np

from beetle.studies.stress.events import PUSHES, Event
from beetle.studies.stress.observation import Observation
from controller.types.rotation import from_rpy, to_rotation_vector
from hw_interface.sim.crash import IMPACT_SPEED

FALL_M = 0.05  # a longer fall after the rotors stop: they stopped in the air
FLY_AWAY_M = 4.0
NEARBY_M = 2.0  # where a robot without poses should come down
TRUE_NAMES = 0.98  # the least share that passes
_NO_LANDING = ("crashed", "stalled", "bad_command", "simulation_failed", "link_lost")
# With IMPACT_SPEED and FLY_AWAY_M, what the search takes for no margin left.
_HEIGHT_LOST_M, _ATTITUDE_ERROR_DEG = 1.2, 90.0

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Rule:
    """A fault's true name. A brief fault may always complete, and so may one that is `mild`."""

    name: str
    refusals: tuple[str, ...] = ()  # true too, if it began before lift-off
    gap_s: float = 0.0  # up to this long, it must be flown through
    notice_s: float = 2.0  # lasting this long before touchdown, it must be named
    mild: Callable[[Values], bool] = lambda _: False


def _small_jump(values: Values) -> bool:
    turn = to_rotation_vector(from_rpy(*map(radians, values.get("rpy_deg", (0, 0, 0)))))
    return hypot(*values["offset"]) <= 0.25 and hypot(*turn) <= radians(15)


_NO_POSES = ("no_mocap", "takeoff_failed")
# A kind that is not here has no name: it must be flown through.
RULES = {
    "mocap_off": Rule("mocap_lost", _NO_POSES, gap_s=0.3),
    "mocap_frozen": Rule("mocap_lost", _NO_POSES, gap_s=0.3),
    "mocap_jump": Rule("mocap_lost", _NO_POSES, mild=_small_jump),
    "mocap_delay": Rule("mocap_lost", _NO_POSES, mild=lambda values: values["delay"] <= 0.25),
    "imu_off": Rule("imu_lost", ("no_imu",), gap_s=0.05),
    "imu_garbage": Rule("imu_lost", ("no_imu",), gap_s=0.05),
    "command_delay": Rule("commands_lost", mild=lambda _: True),
    "command_loss": Rule("commands_lost", gap_s=0.25, mild=lambda values: values["share"] < 1),
    # A servo shows only once it is asked to move.
    "servo_stuck": Rule("servo_stuck", ("no_servos",), notice_s=3.0),
    "servo_limp": Rule("servo_stuck", ("no_servos",), notice_s=3.0),
    "servo_frozen": Rule("telemetry_lost", ("no_servos",), gap_s=0.1, notice_s=3.0),
    "rotor_weak": Rule("rotor_stuck", ("no_rotors",), mild=lambda values: values["scale"] > 0.6),
    "esc_silent": Rule("telemetry_lost", ("no_rotors",), gap_s=0.1),
    "esc_garbage": Rule("telemetry_lost", ("no_rotors",)),
    "esc_shifted": Rule("telemetry_lost", ("no_rotors",)),
    # Over 21.4 V, six cells are not low.
    "battery_sag": Rule("battery_low", mild=lambda values: values["volts"] > 21.4),
}


@dataclass(frozen=True)
class Verdict:
    """Each of the first four is a reason in words, or empty. A flight may have several."""

    crash: str
    fly_away: str
    false_alarm: str
    wrong_name: str
    true_name: bool
    strayed_m: float  # from the undisturbed flight
    drift_m: float | None  # horizontally, from the place of the event to the place of rest
    pose_lost: bool  # in the air, and for good
    severity: float  # the largest share of any margin that was used

    @property
    def faults(self) -> list[str]:
        named = {
            "crash": self.crash,
            "fly-away": self.fly_away,
            "false alarm": self.false_alarm,
            "wrong name": self.wrong_name,
        }
        return [f"{name}: {why}" for name, why in named.items() if why]


def judge(event: Event, seen: Observation, undisturbed: Observation) -> Verdict:
    strayed = _strayed(seen, undisturbed)
    drift = seen.onset_place and round(dist(seen.onset_place[:2], seen.track[-1][:2]), 2)
    pose_lost = _pose_lost(event, seen)
    # A robot with poses may fly on, so its distance from the event says nothing.
    distance = max(strayed, drift or 0.0) if pose_lost else strayed
    false_alarm = _false_alarm(event, seen)
    true_name = not false_alarm and seen.alarm in _true_names(event, seen)
    return Verdict(
        crash=crash(seen),
        fly_away=f"{distance:.1f} m" if distance > FLY_AWAY_M else "",
        false_alarm=false_alarm,
        wrong_name="" if false_alarm or true_name else _wrong_name(event, seen),
        true_name=true_name,
        strayed_m=strayed,
        drift_m=drift,
        pose_lost=pose_lost,
        severity=max(
            seen.touchdown_speed / IMPACT_SPEED,
            seen.height_lost_m / _HEIGHT_LOST_M,
            seen.attitude_error_deg / _ATTITUDE_ERROR_DEG,
            distance / FLY_AWAY_M,
        ),
    )


def crash(seen: Observation) -> str:
    if seen.end in _NO_LANDING:
        return seen.end
    if not seen.disarmed:
        return "it never disarmed"
    return f"the rotors stopped {seen.fall_m:.2f} m up" if seen.fall_m > FALL_M else ""


def _strayed(seen: Observation, undisturbed: Observation) -> float:
    """A failsafe may land anywhere under the path, so only height above all of it counts."""
    usual = np.array(undisturbed.track)
    top = usual[:, 2].max()
    distances = (
        hypot(np.hypot(*(usual[:, :2] - (x, y)).T).min(), max(z - top, 0.0))
        for x, y, z in seen.track
    )
    return round(max(distances), 2)


def _began_on_the_floor(seen: Observation) -> bool:
    return seen.onset is not None and (seen.lift_off is None or seen.onset < seen.lift_off)


def _pose_lost(event: Event, seen: Observation) -> bool:
    if seen.onset is None or _began_on_the_floor(seen) or not event.lasting:
        return False
    given_up = event.kind.startswith("mocap_") and seen.alarm == "mocap_lost"
    return given_up or event.kind in ("mocap_off", "mocap_frozen")


def _false_alarm(event: Event, seen: Observation) -> str:
    if seen.alarm_time is None:
        return ""
    if seen.onset is None or seen.alarm_time <= seen.onset:
        return f"{seen.alarm} before the event"
    if seen.alarm == "contact_lost" and seen.pressed and event.kind in PUSHES:
        return ""
    rule = RULES.get(event.kind)
    if rule is None or event.values["seconds"] <= rule.gap_s:
        return f"{seen.alarm} for an event that must not end the flight"
    return ""


def _true_names(event: Event, seen: Observation) -> tuple[str, ...]:
    if not (rule := RULES.get(event.kind)):
        return ()
    return (rule.name, *rule.refusals) if _began_on_the_floor(seen) else (rule.name,)


def _wrong_name(event: Event, seen: Observation) -> str:
    if not (rule := RULES.get(event.kind)) or seen.onset is None or seen.touchdown is None:
        return ""
    if seen.alarm:
        return f"{seen.alarm}, not {rule.name}"
    if seen.on_odometry and event.kind == "mocap_jump":
        return ""  # a correction, or a new origin
    due = event.lasting and seen.touchdown - seen.onset >= rule.notice_s
    return f"none, not {rule.name}" if due and not rule.mild(event.values) else ""
