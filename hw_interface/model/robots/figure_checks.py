"""Checks the numbers in a robot's plugins and links. Each finding has its file and line."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from xml.etree.ElementTree import Element

from controller.types.robot import ENDLESS_TRAVEL, Robot
from hw_interface.model.sdf.document import SdfError, is_true, number, numbers, text, where
from hw_interface.model.sdf.robot import is_endless, system, systems
from hw_interface.model.sdf.world import Model

_POSITIVE = {
    "rotor": ("lag", "max_thrust", "propeller_radius", "thrust_per_krpm2", "ceiling_thrusts"),
    "servo": ("lag", "max_rate"),
}
_NOT_NEGATIVE = {
    "rotor": ("torque_per_thrust", "spinning_inertia"),
    "sensor": ("accelerometer_lag", "gyro_lag"),
}
_OTHERS = {"rotor": ("thrust_offset", "spins", "ceiling_volts"), "sensor": ("imu_position",)}
_COUNTS = {"ceiling_thrusts": None, "ceiling_volts": None, "spins": None, "imu_position": 3}
_DEFAULTS = {"spinning_inertia": "0"}


def wrong_figures(element: Element) -> Iterator[str]:
    """Of those plugins that are there."""
    for name, plugin in systems(element).items():
        positive, not_negative = _POSITIVE.get(name, ()), _NOT_NEGATIVE.get(name, ())
        for tag in (*positive, *not_negative, *_OTHERS.get(name, ())):
            try:
                values = numbers(plugin, tag, _COUNTS.get(tag, 1), _DEFAULTS.get(tag))
            except SdfError as fault:
                yield str(fault)
                continue
            place, least = f"{where(plugin)}: the {name}s' <{tag}>", min(values)
            count = len(text(plugin, "links", "").split())
            if tag in positive and least <= 0:
                yield f"{place} must be more than 0, not {least:g}"
            elif tag in not_negative and least < 0:
                yield f"{place} must be at least 0, not {least:g}"
            elif tag == "ceiling_volts" and any(a >= b for a, b in pairwise((0, *values))):
                yield f"{where(plugin)}: <ceiling_volts> must be more than 0, and rise"
            elif tag == "spins" and (len(values) != count or not set(values) <= {1, -1}):
                yield (
                    f"{where(plugin)}: <spins> needs 1 or -1 for each of the {count} rotors, "
                    f"not {text(plugin, 'spins')[:60]!r}"
                )


def wrong_travel(element: Element, model: Model) -> Iterator[str]:
    servo = system(element, "servo")
    names = text(servo, "joints").split()
    joints = [model.joints[name] for name in names if name in model.joints]
    if all(map(is_endless, joints)):
        return
    if (travel := number(servo, "travel")) <= 0:
        yield f"{where(servo)}: the servos' <travel> must be more than 0, not {travel:g}"
    elif odd := [joint for joint in joints if joint.limits != (-travel, travel)]:
        limits = "{:g} to {:g}".format(*odd[0].limits) if odd[0].limits else "none"
        yield (
            f"{where(servo)}: the servos' travel of {travel} differs from their joints' limits: "
            f"{odd[0].name!r} has {limits}. Give each {-travel} to {travel}, or all of them none"
        )


def unused_travel(servo: Element, robot: Robot) -> Iterator[str]:
    """The system needs the figure where Gazebo loads the file itself."""
    with suppress(SdfError):
        if number(servo, "travel") >= robot.servo_travel:
            return
    yield (
        f"{where(servo)}: the servos' joints have no limits, so they turn without end. Write "
        f"<travel>{ENDLESS_TRAVEL:.0f}</travel> to confirm that, or give the joints limits"
    )


def default_inertias(element: Element) -> Iterator[str]:
    """SDF's defaults are far too large for any part of a flying robot."""
    for link in element.iterfind(".//link[@name]"):
        if any(is_true(inertial, "@auto") for inertial in link.iterfind("inertial")):
            continue
        absent = [
            f"<i{axes}>"
            for axes in ("xx", "yy", "zz")
            if not text(link, f"inertial/inertia/i{axes}", "")
        ]
        taken = {"<inertia>" if len(absent) == 3 else " or ".join(absent): "1 kg·m²"}
        if not text(link, "inertial/mass", ""):
            taken = {"<mass>": "1 kg"} | taken
        if taken := {tag: value for tag, value in taken.items() if tag}:
            yield (
                f"{where(link)}: the link {link.get('name')!r} has no {' or '.join(taken)}, so it "
                f"takes SDF's default of {' and '.join(taken.values())}"
            )
