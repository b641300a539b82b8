"""From a request to a trajectory: checks the ends, searches, smooths and times."""

from collections.abc import Callable
from math import dist

from beetle.flight.routes.coordinates import to_point
from beetle.flight.routes.free_space import SLACK, FreeSpace
from beetle.flight.routes.request import Belief, Frame, NoRoute, Request, TooLittleTime
from beetle.flight.routes.search import search
from beetle.flight.routes.smoothing import smooth
from beetle.flight.routes.timing import Motion, most_tilt
from beetle.inputs.scenario.path import to_centre
from controller.planning.feasibility import floor_clearance
from controller.types.reference import Knot, Trajectory
from controller.types.rotation import Vec3, add, rotate, scaled
from controller.types.signals import Pose
from hw_interface.model.scene import ROBOT
from hw_interface.model.space.envelope import envelope
from hw_interface.model.space.falling import fallen
from hw_interface.model.space.proximity import Proximity
from hw_interface.model.space.solids import Space

_TOUCHING = 2 * SLACK  # m


class Planner:
    """Raises NoRoute for a world of which a part cannot be read."""

    def __init__(self, belief: Belief) -> None:
        scene, robot = belief.scene, belief.scene.robot
        for part in scene.world.unsupported[:1]:
            raise NoRoute(f"{part} is not supported by the route planner; simplify it")
        self._belief, self._robot = belief, robot
        centre = add(scene.tool, robot.tool_position, -1.0)
        model, rotors = scene.world.models[ROBOT], scene.actuators.rotors
        parts = envelope(model, rotors, robot.propeller_radius, centre)
        self._proximity = Proximity(parts, Space(fallen(scene.world, ROBOT), ROBOT).solids)
        self._most_tilt = most_tilt(robot, belief.tuning)

    def clearance(self, pose: Pose, frame: Frame) -> float:
        self._proximity.place(self._centre(pose, frame).position, pose.orientation)
        return self._proximity.nearest()[0]

    def nearby(self, centre: Pose, within: float) -> list[tuple[float, Vec3]]:
        self._proximity.place(centre.position, centre.orientation)
        return self._proximity.normals(within)

    def route(self, request: Request, on_query: Callable[[], None] = lambda: None) -> Trajectory:
        """From rest at 0 s to rest. Raises NoRoute."""
        space = self._free_space(request, on_query)
        start, goal = request.start, request.goal
        if dist(*space.ends) < 1e-9:
            times = 0.0, request.seconds or 0.0
            return Trajectory(Knot(time, start.position, start.orientation) for time in times)
        corners = search(space, request.margin, request.seed)
        if corners is None:
            raise NoRoute(
                f"no route was found that keeps the robot {100 * request.margin:g} cm from "
                "everything, inside the flight volume"
            )
        curve = smooth(space, corners, request.margin)
        motion = Motion(curve, space.lever, self._robot, self._belief.tuning)
        if fault := motion.fault():
            raise NoRoute(f"the robot cannot fly the route: {fault}")
        seconds = request.seconds or motion.cruising()
        if seconds < (needed := motion.shortest()) - 1e-9:
            raise TooLittleTime(needed, seconds)
        point = scaled(to_centre(request.frame, self._robot), -1.0)
        knots = motion.trajectory(seconds, point).knots
        return Trajectory([*knots[:-1], Knot(seconds, goal.position, goal.orientation)])

    def _centre(self, pose: Pose, frame: Frame) -> Pose:
        arm = rotate(pose.orientation, to_centre(frame, self._robot))
        return Pose(add(pose.position, arm), pose.orientation)

    def _free_space(self, request: Request, on_query: Callable[[], None]) -> FreeSpace:
        poses = [self._centre(pose, request.frame) for pose in (request.start, request.goal)]
        robot, volume, lever = self._robot, self._belief.volume, self._proximity.radius
        start = to_point(poses[0], lever)
        ends = start, to_point(poses[1], lever, start)
        space = FreeSpace(self._proximity, robot, volume, ends, self._most_tilt, on_query)
        for name, pose, (gap, model) in zip(("start", "goal"), poses, space.at_ends, strict=True):
            if volume.distance(pose.position) > 0:
                raise NoRoute(f"the route's {name} is outside the flight volume")
            if gap < _TOUCHING:
                how = (
                    f"reach {-100 * gap:.1f} cm into" if gap < 0 else f"be {1000 * gap:.0f} mm from"
                )
                raise NoRoute(
                    f"at the route's {name} the robot, with its tool and propellers, would {how} "
                    f"the model {model!r}; it needs {1000 * _TOUCHING:g} mm of room there"
                )
            if pose.position[2] < max(floor_clearance(robot, pose.orientation)):
                raise NoRoute(f"at the route's {name} the robot would reach under the floor")
        return space
