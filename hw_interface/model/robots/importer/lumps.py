"""Joins the links that move as one: the body, the tool, and each module and rotor."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.types.rotation import ZERO, Vec3
from controller.types.signals import Pose
from hw_interface.model.robots.importer.airframe import Airframe
from hw_interface.model.robots.importer.layout import joints_above
from hw_interface.model.robots.importer.source import Source
from hw_interface.model.sdf.document import error
from hw_interface.model.sdf.parse import rows
from hw_interface.model.sdf.robot import carried_by, inertia_about, mass_and_centre
from hw_interface.model.sdf.world import Link, Model, Shape, compose, relative

# No engine takes a link without mass. These change no robot's figures by 0.01 %.
_LEAST_MASS, _LEAST_INERTIA = 1e-5, 1e-8
_TOOL_POINTS = (
    r"tool_?(point|tip|0)|tcp|(ee|effector)_(contact|tip|point)",
    r"ee|end_?effector|tip",
)
_FLANGE = re.compile(r"(?i)flange|mount")


@dataclass(frozen=True)
class Groups:
    """Names of the file's links."""

    body: list[str]
    tool: list[str]
    modules: list[list[str]]
    rotors: list[list[str]]
    tool_point: str | None  # a link or a frame
    flange: str | None


def named_like(names: Sequence[str], pattern: str) -> str | None:
    """The first that is `pattern`, but for a namespace and a suffix such as _link."""
    whole = re.compile(rf"(?i)(.*[/:_])?({pattern})(_?(link|frame))?")
    return next(filter(whole.fullmatch, names), None)


def group(source: Source, airframe: Airframe) -> Groups:
    """The tool is all that lies beyond a flange on the way to the tool's point."""
    model, modules, rotors = airframe.model, [], []
    for module in airframe.modules:
        starts = (one.joint.child if one.joint else one.link for one in module.arm.rotors)
        spinning = [link for start in starts for link in carried_by(model, start)]
        tilted = carried_by(model, module.arm.servo.child)
        if module.arm.servo.child in spinning:
            spinning = []
        rotors.append(spinning)
        modules.append([link for link in tilted if link not in spinning])
    root = [airframe.body, *(joint.parent for joint in joints_above(model, airframe.body))]
    joined = [link for link in carried_by(model, root[-1]) if link in model.links]
    for name, link in model.links.items():
        if name not in joined and link.mass:
            raise error(source.parts[name], f"the link {name!r} is not joined to the robot")
    moving = {link for links in (*modules, *rotors) for link in links}
    body = [link for link in joined if link not in moving]
    frames = [name for name, part in source.parts.items() if part.tag == "frame"]
    point = next(filter(None, (named_like([*frames, *body], one) for one in _TOOL_POINTS)), None)
    way = [joint.parent for joint in joints_above(model, point or "")]
    flange = next((link for link in way[::-1] if link not in root and _FLANGE.search(link)), None)
    tool = carried_by(model, flange)[1:] if flange else []
    if moving & set(tool):
        flange, tool = None, []
    return Groups([link for link in body if link not in tool], tool, modules, rotors, point, flange)


def only(model: Model, names: Sequence[str]) -> Model:
    return replace(model, links={name: model.links[name] for name in names})


def lump(model: Model, names: Sequence[str], name: str, pose: Pose, notes: list[str]) -> Link:
    """One link at `pose`, with the mass and the shapes of all of `names`."""
    links = {n: replace(model.links[n], pose=relative(pose, model.links[n].pose)) for n in names}
    local = replace(model, links=links)
    centre: Vec3 = ZERO
    if mass := sum(link.mass for link in links.values()):
        centre = mass_and_centre(local)[1]
    inertia = np.array(inertia_about(local, centre))
    moments, axes = np.linalg.eigh(inertia)
    # No body has a moment larger than the other two together.
    lacking = max(moments[2] - moments[1] - moments[0], 0.0)
    if lacking > 0.01 * moments[2] > 0:
        notes.append(
            f"the inertia of {', '.join(names)} is physically impossible, and is increased"
        )
    if lacking or moments[0] < _LEAST_INERTIA:
        moments[:2] += lacking * 0.5001
        inertia = axes @ np.diag(moments.clip(0) + _LEAST_INERTIA) @ axes.T

    def shapes(kind: str) -> Iterator[Shape]:
        for link in links.values():
            for shape in getattr(link, kind):
                yield replace(shape, pose=compose(link.pose, shape.pose))

    solids = tuple(shapes("collisions")), tuple(shapes("visuals"))
    figures = max(mass, _LEAST_MASS), centre, rows(inertia)
    return Link(name, pose, *figures, True, *solids, False, tuple(shapes("skins")))
