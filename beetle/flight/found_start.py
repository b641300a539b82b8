"""The way to the start, for a robot whose place is known only once its link is open."""

from beetle.flight.preparation import Setup
from beetle.flight.routes.approach import find_way_in
from beetle.flight.routes.landing import has_obstacles
from beetle.flight.surroundings import check_way_in, standing_pose
from controller.types.rotation import from_rpy, to_rpy
from controller.types.signals import Pose


def start_from(setup: Setup, centre: Pose) -> None:
    """Plans while the robot is disarmed. Raises InputError if the way is blocked, with no route."""
    scene, mission = setup.scene, setup.mission
    if not has_obstacles(scene):
        return
    x, y, z = centre.position
    heading = from_rpy(0.0, 0.0, to_rpy(centre.orientation)[2])
    standing = Pose((x, y, max(z, standing_pose(scene).position[2])), heading)
    mission.way_in = find_way_in(scene, standing, mission.first, mission.script.planning)
    warnings = check_way_in(
        setup.scenario, scene, setup.backend, standing, mission.first, mission.way_in
    )
    mission.notes += [f"warning: {warning}" for warning in warnings]
