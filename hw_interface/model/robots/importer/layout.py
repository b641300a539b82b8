"""Finds the rotors in a robot's links, and the servo that tilts each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from controller.types.rotation import Vec3, dot, rotate
from hw_interface.model.robots.checks import ROTOR_COUNTS
from hw_interface.model.robots.importer.source import Source
from hw_interface.model.robots.stamp import FIGURES_FILE
from hw_interface.model.sdf.document import error, text
from hw_interface.model.sdf.robot import carried_by, is_endless, tilt_axis
from hw_interface.model.sdf.world import Joint, Model

_SQUARE = 0.5  # |cos| between a servo's axis and its rotor's, at most; the checks then ask more
# From the surest word to the least sure.
_ROTOR_WORDS = ("thrust|prop|blade", "rotor", "motor")


@dataclass(frozen=True)
class Rotor:
    link: str
    spin_axis: Vec3 | None  # in the model, as the file has it; None if its joint is fixed
    joint: Joint | None
    motor: Element | None  # the plugin of RotorS, PX4 or Gazebo that drives it


@dataclass(frozen=True)
class Arm:
    servo: Joint
    rotors: tuple[Rotor, ...]  # one, or a coaxial pair


def find_arms(source: Source, named: Sequence[str] | None) -> list[Arm]:
    """By the first kind of evidence that gives enough rotors. Raises SdfError."""
    model, motors = source.model, _motors(source)
    for link in named or ():
        if link not in model.links:
            known = ", ".join(list(model.links)[:40])
            raise error(source.element, f"`rotors` names {link!r}, but the links are {known}")
    kinds = [named] if named else [list(motors), *_candidates(model)]
    links = next((kind for kind in kinds if len(kind) >= ROTOR_COUNTS[0]), named or ())
    if not links:
        raise error(
            source.element,
            f"found no {ROTOR_COUNTS[0]} rotors that servos tilt; if it has them, list their links "
            f"as `rotors: [a, b, c]` in {FIGURES_FILE}, in the folder of --out",
        )
    found: dict[str, list[Rotor]] = {}
    for link in dict.fromkeys(links):
        rotor, servo = _with_servo(model, link, motors.get(link))
        if servo is None:
            raise error(
                source.parts[link],
                f"no servo tilts the rotor {link!r}; beetle flies robots whose rotors all tilt",
            )
        found.setdefault(servo.name, []).append(rotor)
    if len(found) not in ROTOR_COUNTS:
        low, high = ROTOR_COUNTS[0], ROTOR_COUNTS[-1]
        raise error(
            source.element,
            f"a robot has {low} to {high} servos that each tilt a rotor, not {len(found)}: "
            f"{', '.join(list(found)[:12])}",
        )
    return [Arm(model.joints[name], tuple(rotors)) for name, rotors in found.items()]


def joints_above(model: Model, link: str) -> Iterator[Joint]:
    """From the link's own to the root's."""
    parents = {joint.child: joint for joint in model.joints.values()}
    while joint := parents.get(link):
        yield joint
        link = joint.parent


def _motors(source: Source) -> dict[str, Element]:
    """By link. RotorS drives a servo with the same plugin, in another mode."""
    found = {}
    for plugin in source.plugins():
        if text(plugin, "motorConstant", "") and text(plugin, "motorType", "") != "position":
            link = source.named(text(plugin, "linkName", ""))
            if link in source.model.links:
                found[link] = plugin
    return found


def _hinges(model: Model, link: str) -> list[Joint]:
    return [joint for joint in joints_above(model, link) if joint.kind == "revolute"]


def _candidates(model: Model) -> Iterator[list[str]]:
    """Links that spin at the end of a chain, and then links that only have a rotor's name."""
    hinges = [joint for joint in model.joints.values() if joint.kind == "revolute"]
    carriers = {above.name for joint in hinges for above in _hinges(model, joint.parent)}
    last = [joint for joint in hinges if joint.name not in carriers]
    spinning = [joint for joint in last if _hinges(model, joint.parent)]
    # A rotor that spins on the body is found too, to be refused by name.
    named = [j for j in last if re.search(f"(?i){'|'.join(_ROTOR_WORDS)}", f"{j.name} {j.child}")]
    if sum(joint in spinning for joint in named) >= ROTOR_COUNTS[0]:
        yield [joint.child for joint in named if joint in spinning or is_endless(joint)]
    yield [joint.child for joint in spinning if is_endless(joint)]
    yield [joint.child for joint in spinning]
    for words in _ROTOR_WORDS:
        ends = []
        for joint in last:
            links = [one for one in carried_by(model, joint.child) if re.search(words, one.lower())]
            ends += [one for one in links if not set(carried_by(model, one)[1:]) & set(links)]
        yield ends


def _with_servo(model: Model, link: str, motor: Element | None) -> tuple[Rotor, Joint | None]:
    """The servo is the nearest hinge that lies across the rotor's axis."""
    hinges, own_z = _hinges(model, link), rotate(model.links[link].pose.orientation, (0, 0, 1))
    axes = [tilt_axis(model, joint)[1] for joint in hinges]
    if len(hinges) > 1 or (hinges and abs(dot(axes[0], own_z)) > _SQUARE):
        pairs = zip(hinges[1:], axes[1:], strict=True)
        across = (joint for joint, axis in pairs if abs(dot(axis, axes[0])) < _SQUARE)
        return Rotor(link, axes[0], hinges[0], motor), next(across, None)
    return Rotor(link, None, None, motor), next(iter(hinges), None)
