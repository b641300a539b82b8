"""Puts a route in place of the straight way to each `planned` row of a path."""

from dataclasses import replace
from math import ceil

from beetle.errors import InputError
from beetle.flight.routes.request import MARGIN, NoRoute, Request, TooLittleTime
from beetle.flight.routes.service import Planning
from beetle.inputs.scenario.loading import Route, Scenario
from beetle.inputs.scenario.script import follow
from controller.types.reference import Knot, Trajectory
from controller.types.signals import Pose


def with_routes(scenario: Scenario, planning: Planning) -> Scenario:
    """Raises InputError, with the row's file and line."""
    rows, straight = scenario.spec.path or (), scenario.route
    if not (straight and any(row.planned for row in rows)):
        return scenario
    given = straight.trajectory.knots  # one for each row
    knots, owners = [given[0]], [0]
    for index, row in enumerate(rows[1:], 1):
        start, goal = given[index - 1 : index + 1]
        if row.planned:
            seconds, margin = goal.time - start.time, row.margin_m or MARGIN
            ends = _pose(start), _pose(goal)
            request = Request(*ends, scenario.frame or "tool", seconds, margin, row.route_seed or 0)
            try:
                found = planning.planner.route(request).knots
            except NoRoute as refusal:
                advice = _advice(refusal, start.time, scenario.spec.time_scale or 1.0)
                raise InputError(f"{straight.place(index)}: {refusal}{advice}") from None
            knots[-1:] = [replace(knot, time=start.time + knot.time) for knot in found[:-1]]
            owners += [index] * (len(found) - 2)
        knots.append(goal)
        owners.append(index)
    path = Trajectory(knots)
    route = Route(path, lambda knot: straight.place(owners[knot]))
    return replace(scenario, route=route, script=follow(path))


def _pose(knot: Knot) -> Pose:
    return Pose(knot.position, knot.orientation)


def _advice(refusal: NoRoute, begins: float, time_scale: float) -> str:
    if not isinstance(refusal, TooLittleTime):
        return ""
    earliest = ceil(round(10 * (begins + refusal.needed) / time_scale, 9)) / 10
    return f"; give this row a t of at least {earliest:g}"
