"""Pushes along x until the estimated force says that the drawer is shut, and backs off."""

from math import pi

from beetle import GiveUp, Pose, Reference, Trajectory, rotation

FACING_X = rotation.from_rpy(0, pi / 2, 0)
START, FARTHEST = Pose((1.15, 0, 1.2), FACING_X), Pose((1.55, 0, 1.2), FACING_X)


def script(flight):
    push = Trajectory.through([(0, START), (7, FARTHEST)])
    yield Reference(push)
    while -flight.status.external.force[0] < flight.params["shut_n"]:
        if flight.time > push.end_time:
            raise GiveUp("drawer_not_found")
        yield Reference(push, flight.time)
    back = Trajectory.move(push.pose(flight.time), START, seconds=2, time=flight.time)
    while flight.time < back.end_time:
        yield Reference(back, flight.time)
