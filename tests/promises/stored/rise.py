from beetle import Pose, Reference, Trajectory


def script(flight):
    move = Trajectory.move(Pose((0, 0, 1)), Pose((0, 0, flight.params["height"])), seconds=3)
    while flight.time < 4:
        yield Reference(move, flight.time)
