"""Through the slot on a route found before take-off, and back on one that is planned in flight."""

from beetle import Pose, Reference, Routes

HOME, FAR = Pose((0, 0, 1.2)), Pose((4, 1, 1.5))


def script(flight):
    routes = Routes(flight)
    there = routes.find(HOME, FAR)
    while flight.time < there.end_time:
        yield Reference(there, flight.time)
    yield from routes.fly(FAR, HOME)
