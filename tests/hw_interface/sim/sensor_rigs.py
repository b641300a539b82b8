"""Sensors on the shipped ball, for the tests of both engines."""

import re
from pathlib import Path

from sim_worlds import world_file

from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine

BALL = Path(__file__).parents[3] / "models/beetle_art_omni/tools/ball.sdf"
ABOVE = "0 0 0.3 0 0 0"  # clear of the robot


def sensor(name, kind, body, pose=ABOVE, rate=0):
    head = f"<pose>{pose}</pose><update_rate>{rate}</update_rate><topic>/{name}</topic>"
    return f'<sensor name="{name}" type="{kind}">{head}<always_on>1</always_on>{body}</sensor>'


def logical(name="eye", more="", **place):
    view = "<near>0.5</near><far>4</far><horizontal_fov>1.2</horizontal_fov>"
    body = f"<logical_camera>{view}<aspect_ratio>2</aspect_ratio>{more}</logical_camera>"
    return sensor(name, "logical_camera", body, **place)


def lidar(name="scan", more="", across=(41, -0.6, 0.4), up=(3, -0.1, 0.3), near=0.1, **place):
    sweeps = "".join(
        f"<{tag}><samples>{n}</samples><min_angle>{a}</min_angle><max_angle>{b}</max_angle></{tag}>"
        for tag, (n, a, b) in (("horizontal", across), ("vertical", up))
    )
    reach = f"<range><min>{near}</min><max>8</max></range>"
    return sensor(name, "gpu_lidar", f"<lidar><scan>{sweeps}</scan>{reach}{more}</lidar>", **place)


def camera(name="picture", kind="camera", more="", size=(64, 48), **place):
    image = f"<image><width>{size[0]}</width><height>{size[1]}</height></image>"
    body = f"<camera>{image}<clip><near>0.1</near><far>8</far></clip>{more}</camera>"
    return sensor(name, kind, body, **place)


def load_cell(name="wrist", more="", pose="0 0 0 0 0 0"):
    return sensor(name, "force_torque", f"<force_torque>{more}</force_torque>", pose)


def tool_file(folder, on_link="", on_joint=""):
    """With `on_joint` the ball bears a further link of 200 g, 25 cm up and 10 cm forward."""
    tip = f"""<link name="tip"><pose>0.1 0 0.25 0 0 1.5707963267949</pose><inertial><mass>0.2</mass>
<inertia><ixx>1e-3</ixx><iyy>2e-3</iyy><izz>2.5e-3</izz></inertia></inertial>
<collision name="c"><geometry><sphere><radius>0.03</radius></sphere></geometry></collision></link>
<joint name="wrist" type="fixed"><pose>0 0.1 -0.1 0 0 0</pose>
<parent>tool</parent><child>tip</child>{on_joint}</joint>"""
    text = BALL.read_text().replace("</link>", f"{on_link}</link>{tip * bool(on_joint)}")
    if on_joint:  # the tool's point stays where it is, but belongs to the new link
        text = re.sub(
            r'attached_to="tool">\s*<pose', 'attached_to="tip"><pose relative_to="tool"', text
        )
    path = folder / "tool.sdf"
    path.write_text(text)
    return path


def rig(folder, on_link="", on_joint="", world="", seed=0, engine=EmbeddedEngine, **events):
    """An open and armed link on the ideal plant."""
    scene = load_scene(world_file(folder, world), tool_file(folder, on_link, on_joint))
    link = SimulatedLink(engine(scene), scene, PLANTS["ideal"], seed, **events)
    link.open()
    link.arm()
    link.start_scored()
    return link


def block(name, size, pose, colour="1 0 0 1"):
    """A static box that both engines see and touch."""
    box = f"<geometry><box><size>{size}</size></box></geometry>"
    paint = f"<material><ambient>{colour}</ambient><diffuse>{colour}</diffuse></material>"
    return f"""<model name="{name}"><static>1</static><pose>{pose}</pose><link name="l">
<collision name="c">{box}</collision><visual name="v">{box}{paint}</visual></link></model>"""
