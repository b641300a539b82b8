"""A route from the end of the take-off to the start, where the straight way is blocked."""

from beetle.flight.itinerary import approach
from beetle.flight.routes.request import NoRoute, Request
from beetle.flight.routes.service import Planning
from beetle.flight.sweep import sweep
from controller.types.reference import Reference, Trajectory
from controller.types.signals import Pose
from hw_interface.model.scene import Scene


def find_way_in(
    scene: Scene, standing: Pose, first: Reference, planning: Planning
) -> Trajectory | None:
    """Of the centre of gravity. None if the straight way is clear, or if there is no route."""
    straight, leg = approach(scene.robot, standing, first)
    if not sweep(scene.with_moves([]) if scene.scatter else scene, [leg]):
        return None
    ends = straight.pose(0.0), straight.pose(straight.end_time)
    try:
        return planning.planner.route(Request(*ends, frame="cog"))
    except NoRoute:
        return None
