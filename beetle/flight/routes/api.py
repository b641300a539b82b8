"""`beetle.Routes`: clearances and routes for scripts and programs."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from beetle.errors import GiveUp, InputError
from beetle.flight.routes.request import MARGIN, Belief, Frame, NoRoute, Request, checked_pose
from beetle.flight.routes.service import Planning, PlanningFlight
from beetle.inputs import tuning_file
from beetle.inputs.scenario.script import Flight
from controller.types.reference import Reference, Trajectory
from controller.types.robot import Volume
from controller.types.signals import Phase, Pose
from hw_interface.model.scene import load_scene
from hw_interface.model.sdf import SdfError


class Routes:
    """Knows the world as its file has it, and never where the scatter or the flight put a model.

    A script makes it before its first yield, as that takes about a second. Poses are those of
    `frame`: the scenario's, or else the tool.
    """

    _flight: Flight | None = None

    def __init__(self, flight: Flight, frame: Frame | None = None) -> None:
        if not (isinstance(flight, PlanningFlight) and flight._planning):
            raise ValueError("Routes needs a script's `flight`; without one, use Routes.in_world")
        self._flight, self._planning = flight, flight._planning
        self._before_take_off("make Routes(flight) before the script's first yield")
        if frame and self._planning.frame not in (None, frame):
            raise ValueError(f"frame is {frame!r}, but the scenario's is {self._planning.frame!r}")
        self._frame: Frame = frame or self._planning.frame or "tool"
        self._planner, self._background = self._planning.planner, self._planning.background()

    @classmethod
    def in_world(
        cls,
        world: str | Path,
        *,
        robot: str | Path | None = None,
        tool: str | Path | None = None,
        tuning: str | Path = "default",
        volume: Volume = Volume(),
        frame: Frame = "tool",
    ) -> "Routes":
        """Without a flight, for `clearance` and `find`. Raises InputError."""
        try:
            belief = Belief(load_scene(world, tool, robot=robot), tuning_file.load(tuning), volume)
        except SdfError as error:
            raise InputError(str(error)) from None
        routes = cls.__new__(cls)
        routes._frame, routes._planner = frame, Planning(lambda: belief, frame, True).planner
        return routes

    def clearance(self, pose: Pose) -> float:
        """From the robot, with its tool and its propellers at any servo angle, to the nearest
        model. Negative where they overlap.
        """
        return self._planner.clearance(checked_pose("pose", pose, self._frame), self._frame)

    def find(
        self,
        start: Pose,
        goal: Pose,
        seconds: float | None = None,
        *,
        margin: float = MARGIN,
        seed: int = 0,
    ) -> Trajectory:
        """From rest at 0 s to rest. It returns only when it is done, so it is refused in flight.

        Raises InputError if it finds no route, or if `seconds` are too few.
        """
        self._before_take_off("find would block the flight loop; after the first yield, use fly")
        return self._planner.route(Request(start, goal, self._frame, seconds, margin, seed))

    def fly(
        self,
        start: Pose,
        goal: Pose,
        seconds: float | None = None,
        *,
        margin: float = MARGIN,
        seed: int = 0,
    ) -> Iterator[Reference]:
        """For `yield from`. Hovers at `start` while another process plans, then flies the route.

        Gives up as `no_route` where `find` would raise.
        """
        if not (flight := self._flight):
            raise ValueError("fly needs Routes(flight)")
        request = Request(start, goal, self._frame, seconds, margin, seed)
        hover = Reference(Trajectory.hold(request.start), frame=self._frame)
        with closing(self._background.route(request)) as planning:
            while True:
                try:
                    next(planning)
                except StopIteration as done:
                    route: Trajectory = done.value
                    break
                except NoRoute as refusal:
                    raise GiveUp("no_route", str(refusal)) from None
                yield hover
        begun = flight.time
        while flight.time - begun < route.end_time:
            yield Reference(route, flight.time - begun, self._frame)

    def _before_take_off(self, advice: str) -> None:
        if self._flight and self._flight.status.phase is not Phase.PREFLIGHT:
            raise ValueError(advice)
