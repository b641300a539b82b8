"""The joints that move beyond the link `tool`. Each is a driven jaw, or else sprung."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from hw_interface.model.sdf.document import number, where
from hw_interface.model.sdf.frames import Frames
from hw_interface.model.sdf.robot import carried_by, rigid_with
from hw_interface.model.sdf.world import Joint, Model
from plugins_py.laws import JawLaw

_LONGEST_STROKE = 1e6  # any longer, a limit was left out


@dataclass(frozen=True)
class Jaw:
    """Units are m and N for a prismatic joint, and rad and N·m for a revolute one."""

    joint: str
    open: float  # the lower limit
    closed: float
    effort: float
    velocity: float


@dataclass(frozen=True)
class Gripper:
    name: str  # of the tool's model
    jaws: tuple[Jaw, ...]
    links: tuple[str, ...]  # those that the jaws move

    def law(self) -> JawLaw:
        return JawLaw([(jaw.open, jaw.closed, jaw.velocity) for jaw in self.jaws])


def tool_links(model: Model) -> list[str]:
    """The link `tool` and all that it carries, jaws included."""
    return carried_by(model, "tool") if "tool" in model.links else []


def moving_links(model: Model) -> list[str]:
    """Those of the tool's links that are not fixed to the airframe."""
    return [link for link in tool_links(model) if link not in rigid_with(model, "tool")]


def tool_joints(model: Model) -> list[Joint]:
    links = tool_links(model)
    return [j for j in model.joints.values() if j.kind != "fixed" and j.parent in links]


def jaw_faults(element: Element, model: Model) -> Iterator[str]:
    """Each is one line, with its file and line."""
    for joint, part in _with_elements(element, model):
        place = f"{where(part)}: the jaw {joint.name!r}"
        lower, upper = joint.limits or (0.0, 0.0)
        if not 0 < upper - lower < _LONGEST_STROKE:
            yield f"{place} needs a <lower> limit, where it is open, and a greater <upper> one"
        elif not lower <= 0 <= upper:
            yield f"{place} starts at 0, which is outside its limits of {lower:g} to {upper:g}"
        for tag in ("effort", "velocity"):
            if _limit(part, tag) <= 0:
                yield f"{place} needs a positive <{tag}> in its <limit>"


def read_gripper(element: Element, model: Model) -> Gripper | None:
    """Of a robot without `jaw_faults`. None if its tool has no jaws."""
    jaws = tuple(
        Jaw(joint.name, *joint.limits, _limit(part, "effort"), _limit(part, "velocity"))
        for joint, part in _with_elements(element, model)
        if joint.limits
    )
    if not jaws:
        return None
    links = (link for jaw in jaws for link in carried_by(model, model.joints[jaw.joint].child))
    return Gripper(_name(element), jaws, tuple(dict.fromkeys(links)))


def _with_elements(element: Element, model: Model) -> Iterator[tuple[Joint, Element]]:
    """The jaws. A joint with a spring and no speed limit has no drive."""
    for joint in tool_joints(model):
        part = Frames(element).elements[joint.name]
        if not (joint.stiffness > 0 and _limit(part, "velocity") <= 0):
            yield joint, part


def _limit(joint: Element, tag: str) -> float:
    return number(joint, f"axis/limit/{tag}", "-1")  # which is SDF's "no limit"


def _name(element: Element) -> str:
    """Merging leaves a model's name only in that of the frame which places its links."""
    pose = element.find("link[@name='tool']/pose")
    merged = re.fullmatch(
        "_merged__(.+)__model__", "" if pose is None else pose.get("relative_to", "")
    )
    return merged[1] if merged else "tool"
