"""Small worlds and links for the simulator's tests."""

from hw_interface.model.plant import PLANTS
from hw_interface.model.scene import load_scene
from hw_interface.sim.link import SimulatedLink
from hw_interface.sim.mujoco.engine import EmbeddedEngine

FLOOR = """<model name="floor"><static>true</static><link name="l"><collision name="c">
<geometry><plane/></geometry></collision></link></model>"""


def solid(name, geometry, pose, static=True):
    """A model of one shape. `geometry` is its XML, or a box's edges; `pose` may lack the angles."""
    if "<" not in geometry:
        geometry = f"<box><size>{geometry}</size></box>"
    pose = " ".join([*pose.split(), "0", "0", "0"][:6])
    return f"""<model name="{name}"><static>{int(static)}</static><pose>{pose}</pose><link name="l">
<collision name="c"><geometry>{geometry}</geometry></collision></link></model>"""


def world_file(folder, body, floor=FLOOR):
    """`body` starts on line 2."""
    path = folder / "world.sdf"
    path.write_text(f'<sdf version="1.10"><world name="w">\n{body}\n{floor}</world></sdf>')
    return path


def open_link(plant=PLANTS["ideal"], seed=0, world="empty", scored=True, **events):
    scene = load_scene(world, plant=plant)
    link = SimulatedLink(EmbeddedEngine(scene), scene, plant, seed, **events)
    link.open()
    link.arm()
    if scored:
        link.start_scored()
    return link


def run(link, command, ticks):
    return [link.exchange(command) for _ in range(ticks)]
