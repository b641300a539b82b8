"""Fly your own control law against the NMPC: `python examples/own_law.py`."""

from math import atan2, hypot

import numpy as np

import beetle
from beetle.rotation import add, arc, conjugate, rotate


class Geometric:
    """Proportional-derivative control of the pose, through the allocation's pseudo-inverse."""

    def __init__(self, robot, tuning):
        self.robot = robot
        self.inverse = np.linalg.pinv(robot.allocation_matrix())

    def command(self, status, reference):
        robot, state = self.robot, status.state
        target = reference.trajectory.at(reference.time)
        here = status.tool.position if reference.frame == "tool" else state.position
        pull = 9 * np.subtract(target.position, here)
        pull += 5 * np.subtract(target.velocity, state.velocity)
        force = robot.mass * (np.clip(pull, -4, 4) + np.array([0, 0, robot.gravity]))
        force = rotate(conjugate(state.orientation), add(force, status.model_error.force, -1))
        turn = 30 * np.array(arc(state.orientation, target.orientation))
        turn += 8 * np.subtract(target.rate, state.rate)
        bias = rotate(conjugate(state.orientation), status.model_error.torque)
        torque = np.dot(robot.inertia, turn) - bias
        rotors = (self.inverse @ [*force, *torque]).reshape(-1, 2)
        return beetle.Command(
            thrust=tuple(hypot(*rotor) for rotor in rotors),
            servo=tuple(atan2(*rotor) for rotor in rotors),
        )


if __name__ == "__main__":
    for name, law in (("NMPC", None), ("own law", Geometric)):
        result = beetle.run("lemniscate", law=law, out=None)
        print(f"{name}: {result.end}, {100 * hypot(*result.rmse.position_m):.1f} cm RMSE")
