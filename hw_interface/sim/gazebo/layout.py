"""The window's layout, as Gazebo's --gui-config takes it."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Mapping, Sequence

from hw_interface.model.scene import ROBOT

PANEL_TOPIC, PANEL_SIZE = "flight/panel", (320, 132)
_VIEW = "3D View"
_WINDOW = """<window><width>1500</width><height>900</height><dialog_on_exit>false</dialog_on_exit>
<style material_theme="Light" material_primary="DeepOrange" material_accent="LightBlue"/>
</window>"""
_SCENE = {
    "engine": "ogre2",
    "scene": "scene",
    "ambient_light": "0.4 0.4 0.4",
    "background_color": "0.8 0.85 0.9",
    "camera_pose": "-1.2 -1.8 1.4 0 0.27 0.95",
}
_WITHOUT_A_CARD = (
    "GzSceneManager",
    "InteractiveViewControl",
    "CameraTracking",
    "MarkerManager",
    "SelectEntities",
)
# They start collapsed, in a column beside the view.
_TOOLS = {
    "MouseDrag": "Drag: Ctrl and the right button",
    "ApplyForceTorque": "Push: click the robot; 400 N gives 1 N·s",
    "TopicViewer": "Topics",
}
_PLOTS = {"TransportPlotting": "Plot: drag a field from Topics"}
# A quarter of Gazebo's own. Half a metre then pulls with about 10 N, which the robot can hold.
_OPTIONS = {"MouseDrag": {"position_stiffness": "25"}}
_TYPES = {str: "string", bool: "bool", int: "double"}


def camera_topic(sensor: str) -> str:
    return "flight/camera/" + re.sub(r"\W", "_", sensor, flags=re.ASCII)


def gui_config(cameras: Sequence[str], world_renders: bool, plots: bool) -> str:
    """`cameras` are the robot's. The first is shown, or else one that Gazebo itself renders."""
    plugins = [_plugin("MinimalScene", _VIEW, {"state": "docked", "showTitleBar": False}, _SCENE)]
    plugins += [_overlay(name, (5, 5)) for name in _WITHOUT_A_CARD]
    # With events, Play and Step would overwrite the server's state with the window's rounded copy.
    buttons = {"play_pause": "true", "step": "true", "use_event": "false"}
    clocks = dict.fromkeys(("sim_time", "real_time", "real_time_factor"), "true")
    panel = _picture(PANEL_TOPIC) | {"topic_picker": "false"}
    width, height = PANEL_SIZE
    plugins += [
        _overlay("WorldControl", (160, 72), ("left", "bottom"), buttons),
        _overlay("WorldStats", (290, 110), ("right", "bottom"), clocks),
        _overlay("ImageDisplay", (width + 20, height + 20), ("left", "top"), panel),
    ]
    if cameras or world_renders:
        first = _picture(camera_topic(cameras[0])) if cameras else {}
        plugins.append(_plugin("ImageDisplay", "Camera", {"state": "docked"}, first))
    plugins += [
        _plugin(name, title, {"state": "docked_collapsed"}, _OPTIONS.get(name))
        for name, title in (_TOOLS | _PLOTS if plots else _TOOLS).items()
    ]
    return "\n".join([_WINDOW, *(ET.tostring(one, encoding="unicode") for one in plugins)])


def _picture(topic: str) -> dict[str, str]:
    return {"topic": f"/model/{ROBOT}/{topic}", "show_depth_flip": "false"}


def _overlay(
    name: str,
    size: tuple[int, int],
    corner: Sequence[str] = (),
    options: Mapping[str, str] | None = None,
) -> ET.Element:
    card = {"state": "floating", "width": size[0], "height": size[1], "z": 1}
    plugin = _plugin(name, name, card | {"showTitleBar": False, "resizable": False}, options)
    if corner:
        anchors = ET.SubElement(plugin[0], "anchors", target=_VIEW)
        anchors.extend([ET.Element("line", own=side, target=side) for side in corner])
    return plugin


def _plugin(
    name: str, title: str, card: Mapping[str, object], options: Mapping[str, str] | None = None
) -> ET.Element:
    plugin = ET.Element("plugin", filename=name, name=title)
    frame = ET.SubElement(plugin, "gz-gui")
    ET.SubElement(frame, "title").text = title
    for key, value in card.items():
        ET.SubElement(frame, "property", key=key, type=_TYPES[type(value)]).text = str(
            value
        ).lower()
    for key, text in (options or {}).items():
        ET.SubElement(plugin, key).text = text
    return plugin
