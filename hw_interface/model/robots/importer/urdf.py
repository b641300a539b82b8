"""Turns a URDF <robot> into an SDF <model>, whose elements keep their file and line."""

from xml.etree.ElementTree import Element

from hw_interface.model.sdf.document import Node, error, file_of, put, text, where

_MOVING = ("revolute", "continuous", "prismatic")
_KINDS = (*_MOVING, "fixed", "floating", "planar")
_MOMENTS = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")


def to_model(robot: Element) -> Element:
    """Whatever else the <robot> and its <gazebo> blocks hold goes into the model as it is."""
    model = _node("model", robot, name=robot.get("name", ""))
    links: dict[str, Element] = {}
    for link in robot.iterfind("link"):
        if (name := _required(link, "name")) in links:
            raise error(link, f"the link {name!r} is defined twice")
        links[name] = _link(link, robot)
    if not links:
        raise error(
            robot,
            "this <robot> has no <link>. If it only defines macros, import the file that uses them",
        )
    model.extend(links.values())
    for joint in robot.iterfind("joint"):
        model.append(_joint(joint, links))
    for block in robot.iterfind("gazebo"):
        model.extend(block.findall("plugin"))
        if (named := links.get(block.get("reference", ""))) is not None:
            named.extend(block.findall("sensor"))
            for collision in named.iterfind("collision") if text(block, "mu1", "") else ():
                friction = _child(_child(_child(collision, "surface"), "friction"), "ode")
                put(friction, "mu", text(block, "mu1"))
    model.extend(robot.findall("baselink") + robot.findall("m_f_rate"))
    return model


def _node(tag: str, origin: Element, **attributes: str) -> Element:
    node = Node(tag, attributes)
    node.where, node.file = where(origin), file_of(origin)
    return node


def _child(parent: Element, tag: str, value: str | None = None) -> Element:
    child = _node(tag, parent)
    child.text = value
    parent.append(child)
    return child


def _required(element: Element, attribute: str) -> str:
    if not (value := element.get(attribute)):
        raise error(element, f"<{element.tag}> needs the attribute {attribute!r}")
    return value


def _attribute(element: Element, path: str, attribute: str, default: str = "") -> str:
    found = element.find(path)
    return default if found is None else found.get(attribute) or default


def _origin(source: Element, target: Element) -> Element:
    xyz, rpy = (_attribute(source, "origin", key, "0 0 0") for key in ("xyz", "rpy"))
    if len(xyz.split()) != 3 or len(rpy.split()) != 3:
        raise error(source, f"an <origin> needs 3 numbers in each of xyz={xyz!r} and rpy={rpy!r}")
    pose = _node("pose", source)
    pose.text = f"{xyz} {rpy}"
    target.append(pose)
    return pose


def _link(link: Element, robot: Element) -> Element:
    """With no <inertial>, URDF's link has no mass."""
    result = _node("link", link, name=link.attrib["name"])
    stated = next(link.iterfind("inertial"), _node("inertial", link))
    inertial = _node("inertial", stated)
    result.append(inertial)
    _origin(stated, inertial)
    _child(inertial, "mass", _attribute(stated, "mass", "value", "0"))
    inertia = _child(inertial, "inertia")
    for moment in _MOMENTS:
        _child(inertia, moment, _attribute(stated, "inertia", moment, "0"))
    for shape in (*link.iterfind("collision"), *link.iterfind("visual")):
        made = _node(shape.tag, shape, name=shape.get("name", shape.tag))
        result.append(made)
        _origin(shape, made)
        geometry = _child(made, "geometry")
        for solid in shape.findall("geometry/*")[:1]:
            figures = _child(geometry, solid.tag)
            for key, value in solid.items():
                _child(figures, "uri" if key == "filename" else key, value)
        if colour := _colour(shape, robot):
            _child(_child(made, "material"), "diffuse", colour)
    return result


def _colour(visual: Element, robot: Element) -> str:
    """A material may be defined anywhere, and used by its name."""
    name = _attribute(visual, "material", "name")
    alike = (one for one in robot.iter("material") if name and one.get("name") == name)
    colours = (_attribute(one, "color", "rgba") for one in (*visual.iterfind("material"), *alike))
    return next(filter(None, colours), "")


def _joint(joint: Element, links: dict[str, Element]) -> Element:
    """A joint's frame is its child's. URDF lets a joint have a link's name, and SDF does not."""
    name, kind = _required(joint, "name"), _required(joint, "type")
    if kind not in _KINDS:
        raise error(joint, f"the joint {name!r} is of type {kind!r}, not {', '.join(_KINDS)}")
    unique = f"{name} (joint)" if name in links else name
    result = _node("joint", joint, name=unique, type=kind if kind in _MOVING else "fixed")
    for end in ("parent", "child"):
        if (link := _attribute(joint, end, "link")) not in links:
            raise error(joint, f"the {end} of the joint {name!r} is {link!r}, which is not a link")
        _child(result, end, link)
    child = links[text(result, "child")]
    if child.find("pose") is not None:
        raise error(joint, f"the link {child.get('name')!r} is the child of two joints")
    parent = text(result, "parent")
    _origin(joint, child).set("relative_to", parent)
    if kind in _MOVING:
        axis = _child(result, "axis")
        _child(axis, "xyz", _attribute(joint, "axis", "xyz", "1 0 0"))
        limit = _child(axis, "limit")
        for key in ("lower", "upper", "velocity"):
            _child(limit, key, _attribute(joint, "limit", key))
    return result
