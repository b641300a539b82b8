"""The scene's SDF as our own server runs it. The physical content is left as it is."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator

from hw_interface.link import LinkError
from hw_interface.model.scene import ROBOT

# Gazebo's systems by name, each with the middle of its file's name.
_SYSTEMS = {
    "Physics": "physics",
    "UserCommands": "user-commands",
    "SceneBroadcaster": "scene-broadcaster",
    "ApplyLinkWrench": "apply-link-wrench",
    "Contact": "contact",
}
_FOR_THE_WINDOW = ("UserCommands", "SceneBroadcaster")
_NAMESPACE = "gz::sim::systems::"
# `CONTACT_POINTS` of plugins_py/common/topics.py, which cannot be imported without Gazebo.
_CONTACT_TOPIC = f"/model/{ROBOT}/lockstep/contact_points"
SPREAD_WRENCHES = f"/model/{ROBOT}/flight/wrench"  # see pushes.py
_NEVER_LANDS_M = 1e6  # a fall of 450 s
_MERGED = ("sensor", "lockstep", "rotor", "servo")
_POLICIES = "{http://gazebosim.org/schema}policies"
ET.register_namespace("gz", "http://gazebosim.org/schema")


def server_world(sdf: str, gui: bool, contact_sensors: bool = True) -> str:
    root = ET.fromstring(sdf)
    world = _child(root, "world")
    _unpaced(world)
    for plugin in world.findall("plugin"):
        name = plugin.get("name", "").removeprefix(_NAMESPACE)
        if name in ("Physics", *_FOR_THE_WINDOW) and not len(plugin):
            world.remove(plugin)
    for name in ("Physics", *_FOR_THE_WINDOW) if gui else ("Physics",):
        _add_system(world, name)
    if gui:
        wrenches = _add_system(world, "ApplyLinkWrench")
        _child(wrenches, "topic").text, _child(wrenches, "verbose").text = SPREAD_WRENCHES, "false"
    if contact_sensors:
        _add_contact_sensors(world)
        _add_system(world, "Contact")
    for window in world.findall("gui"):
        world.remove(window)
    if not (gui or renders(sdf)):
        _drop_visuals(world)

    lockstep = world.find(
        f"model[@name='{ROBOT}']/plugin[module_name='plugins_py.lockstep_system']"
    )
    if lockstep is None:
        raise LinkError(f"the model '{ROBOT}' does not load plugins_py.lockstep_system")
    _child(lockstep, "hold").text = "true"
    _merge_systems(_child(world, f"model[@name='{ROBOT}']"))
    return ET.tostring(root, encoding="unicode")


def physics_only(sdf: str) -> str:
    """With no system but Physics, and the robot falling from so high that it never lands."""
    root = ET.fromstring(sdf)
    world = _child(root, "world")
    _unpaced(world)
    for parent in list(world.iter()):
        for plugin in parent.findall("plugin"):
            parent.remove(plugin)
    _add_system(world, "Physics")
    pose = _child(_child(world, f"model[@name='{ROBOT}']"), "pose")
    pose.attrib, pose.text = {}, f"0 0 {_NEVER_LANDS_M} 0 0 0"
    return ET.tostring(root, encoding="unicode")


def renders(sdf: str) -> bool:
    """Whether the world loads the Sensors system, which draws for Gazebo's cameras and LiDARs."""
    if "sensors" not in sdf.lower():  # which saves nearly every world from being parsed
        return False
    plugins = ET.fromstring(sdf).iter("plugin")
    return any(plugin.get("name", "").endswith("::systems::Sensors") for plugin in plugins)


def _unpaced(world: ET.Element) -> None:
    # The host sets the pace: Gazebo's own pacing never makes up for time spent waiting for it.
    _child(world, "physics")
    for physics in world.findall("physics"):
        physics.attrib.setdefault("type", "ignored")
        _child(physics, "real_time_factor").text = "0"
    policies = _child(world, _POLICIES)
    # By default each system has a thread, and they synchronise twice a step. Not every release of
    # Gazebo has this switch.
    _child(policies, "parallel_postupdates").text = "false"
    # Or Ionic and Jetty would add the window's systems to a headless world.
    _child(policies, "include_server_config_plugins").text = "false"


def _add_system(world: ET.Element, name: str) -> ET.Element:
    """Unless the world has it already."""
    found = world.find(f"plugin[@name='{_NAMESPACE}{name}']")
    names = {"filename": f"gz-sim-{_SYSTEMS[name]}-system", "name": _NAMESPACE + name}
    return ET.SubElement(world, "plugin", names) if found is None else found


def _drop_visuals(world: ET.Element) -> None:
    """The server goes through every entity at every step, and most of a robot's are visuals.

    A link keeps one, which may be its probe (plugins_py/common/bodies.py), and any with a plugin.
    """
    for link in world.iter("link"):
        for visual in link.findall("visual")[1:]:
            if visual.find("plugin") is None:
                link.remove(visual)


def _add_contact_sensors(world: ET.Element) -> None:
    """On one link, at least, of each pair that can touch. Every collision with one costs time."""
    robot, static, others = list[ET.Element](), list[ET.Element](), list[ET.Element]()
    for model in world.findall("model"):
        is_static = model.findtext("static", "").strip().lower() in ("true", "1")
        group = robot if model.get("name") == ROBOT else static if is_static else others
        group += _links(model)
    fewer = min(robot, static, key=lambda links: sum(len(x.findall("collision")) for x in links))
    for link in (*fewer, *others):
        if collisions := link.findall("collision"):
            sensor = ET.SubElement(link, "sensor", name="beetle_contact_points", type="contact")
            contact = ET.SubElement(sensor, "contact")
            for collision in collisions:
                ET.SubElement(contact, "collision").text = collision.get("name")
            ET.SubElement(contact, "topic").text = _CONTACT_TOPIC


def _links(model: ET.Element) -> Iterator[ET.Element]:
    yield from model.findall("link")
    for nested in model.findall("model"):
        yield from _links(nested)


def _merge_systems(robot: ET.Element) -> None:
    """Put the robot's systems behind one loader, if they stand together and in their order."""
    plugins = robot.findall("plugin")
    modules = [plugin.findtext("module_name", "").strip() for plugin in plugins]
    ours = [f"plugins_py.{name}_system" for name in _MERGED]
    first = modules.index(ours[0]) if ours[0] in modules else 0
    together = slice(first, first + len(ours))
    if modules[together] != ours:
        return
    merged = ET.Element("plugin", plugins[first].attrib)
    ET.SubElement(merged, "module_name").text = "plugins_py.robot_system"
    robot.insert(list(robot).index(plugins[first]), merged)
    for name, plugin in zip(_MERGED, plugins[together], strict=True):
        robot.remove(plugin)
        for parameter in plugin:
            ET.SubElement(merged, f"{name}.{parameter.tag}").text = parameter.text


def _child(parent: ET.Element, tag: str) -> ET.Element:
    found = parent.find(tag)
    return ET.SubElement(parent, tag) if found is None else found
