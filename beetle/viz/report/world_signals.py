"""Which of a world's joints, bodies and contacts a report plots: a few of each, at most."""

from collections.abc import Iterator
from math import hypot, nan

from beetle.log import Tick
from beetle.log.survey import Survey
from beetle.viz.playback import ALOFT
from hw_interface.model.scene import ROBOT
from hw_interface.world_state import NO_WORLD, is_within

MOST = 8  # of each kind
_MOST_BODIES = 4  # each takes a row of plots
JOINT, BODY, CONTACT = "joint ", "body ", "contact "  # how their signals' names start


class WorldSignals:
    """Those that moved furthest, and the hardest contacts, the robot's first."""

    def __init__(self, world: Survey) -> None:
        moved = set(world.moved_bodies)
        pairs = [
            (first, second)
            for first, second in world.contacts
            if is_within(first, ROBOT) or first in moved or second in moved
        ]
        pairs.sort(key=lambda pair: (not is_within(pair[0], ROBOT), -world.contacts[pair]))
        joints = world.moved_joints
        bodies = [name for name in world.moved_bodies if not is_within(name, ROBOT)]  # no jaws
        self._joints, self._bodies, self._pairs = joints[:MOST], bodies[:_MOST_BODIES], pairs[:MOST]
        self.widths = {
            **{JOINT + name: 1 for name in self._joints},
            **{BODY + name: 3 for name in self._bodies},
            **{f"{CONTACT}{first} on {second}": 1 for first, second in self._pairs},
        }
        self.left_out = len(joints) + len(bodies) + len(pairs) - len(self.widths)

    def row(self, tick: Tick) -> Iterator[float]:
        truth = tick.truth
        world = truth.world if truth else NO_WORLD
        yield from (world.joints.get(name, nan) for name in self._joints)
        for name in self._bodies:
            yield from world.bodies[name].position if name in world.bodies else (nan,) * 3
        forces = {(one.first, one.second): one.force for one in world.contacts}
        shown = truth and (tick.status.phase in ALOFT or truth.crashed)
        yield from (hypot(*forces.get(pair, ())) if shown else nan for pair in self._pairs)
