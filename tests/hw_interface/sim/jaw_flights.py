"""A load on a shelf, and a script that takes it with the gripper, for both engines."""

from itertools import pairwise
from math import pi

from sim_worlds import solid, world_file

from beetle import Pose, Reference, Trajectory, rotation
from hw_interface.model.sdf.world import relative

MASS, EFFORT = 0.5, 40.0
SIDEWAYS = rotation.from_rpy(0, pi / 2, 0)
AROUND, LIFTED, AWAY = (Pose((x, 0, z), SIDEWAYS) for x, z in ((0.7, 1), (0.7, 1.15), (0.4, 1.15)))
START = Pose((0.55, 0, 1), SIDEWAYS)
# The weight then lies along the jaws' travel.
ROLLED = Pose(AWAY.position, rotation.multiply(SIDEWAYS, rotation.from_rpy(0, 0, pi / 2)))
BOX = "<box><size>0.06 0.06 0.12</size></box>"
CYLINDER = "<cylinder><radius>0.025</radius><length>0.12</length></cylinder>"
# The time at which each pose is reached, and the grip on the way there.
PICK = [(0, START, 0), (1, AROUND, 0), (2, AROUND, 1), (3, LIFTED, 1), (4.5, AWAY, 1)]


def load(shape, position, joint=""):
    return f"""<model name="load"><pose>{position} 0 0 0</pose><link name="l">
<inertial><mass>{MASS}</mass><inertia><ixx>7e-4</ixx><iyy>7e-4</iyy><izz>3e-4</izz></inertia>
</inertial><collision name="c"><geometry>{shape}</geometry>
<surface><friction><ode><mu>0.3</mu><mu2>0.3</mu2></ode></friction></surface></collision></link>
{joint}</model>"""


def shelf_world(folder, shape):
    """The load stands 2 cm further, higher and more to the left than the script believes."""
    shelf = solid("shelf", "0.2 0.4 0.02", "0.76 0 0.95")
    return world_file(folder, shelf + load(shape, "0.72 0.02 1.02"))


def options(world):
    return {"plant": "measured", "set": {"world": str(world), "tool": "gripper"}}


def following(stops):
    def script(flight):
        for (begin, start, _), (end, goal, grip) in pairwise(stops):
            move = Trajectory.move(start, goal, end - begin, begin)
            while flight.time < end:
                yield Reference(move, flight.time, grip=grip)

    return script


def in_tool(tick):
    """The load's position in the tool's frame."""
    return relative(tick.truth.physical_tool, tick.truth.bodies["load::l"]).position


def check_held(tick):
    """Clear of all else, and midway between jaws of which one presses with its whole effort."""
    contacts, back = tick.truth.contacts, rotation.conjugate(tick.truth.physical_tool.orientation)
    fingers = [("beetle::finger_left", "load::l"), ("beetle::finger_right", "load::l")]
    assert [(one.first, one.second) for one in contacts] == fingers
    squeeze = max(abs(rotation.rotate(back, one.force)[1]) for one in contacts)
    assert abs(squeeze - EFFORT) < 1
    assert abs(in_tool(tick)[1]) < 0.001


def check_weight_borne(ticks):
    """On average, in the robot's contact wrench."""
    pull = sum(tick.truth.contact_wrench.force[2] for tick in ticks) / len(ticks)
    assert abs(pull + MASS * 9.8) < 0.3
