"""A control law of your own, flown in the NMPC's place.

beetle run lemniscate --law examples/own_law.py:Predictive
beetle margins hover --law examples/own_law.py:Predictive --only command_delay,mass
python examples/own_law.py
"""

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
        target = reference.trajectory.at(reference.time)
        force, torque = _wrench(
            self.robot, status.state, reference.frame, target, status.model_error
        )
        rotors = (self.inverse @ [*force, *torque]).reshape(-1, 2)
        return beetle.Command(
            thrust=tuple(hypot(*rotor) for rotor in rotors),
            servo=tuple(atan2(*rotor) for rotor in rotors),
        )


class Predictive:
    """The same gains on the learnt model. It predicts over the delay and halves the rotor lag."""

    def __init__(self, robot, tuning):
        self.robot = robot

    def command(self, status, reference, model):
        target = reference.trajectory.at(reference.time + model.thrust_delay)
        wanted = model.allocate(
            *_wrench(self.robot, model.state, reference.frame, target, model.bias)
        )
        thrust = 2 * np.array(wanted.thrust) - model.thrust
        return beetle.Command(thrust=tuple(thrust), servo=wanted.servo)


def _wrench(robot, state, frame, target, known):
    """The force and torque to make, in the body frame. `known` already acts on the robot."""
    to_body, here = conjugate(state.orientation), state.position
    if frame == "tool":
        here = add(here, rotate(state.orientation, robot.tool_position))
    pull = 9 * np.subtract(target.position, here)
    pull += 5 * np.subtract(target.velocity, state.velocity)
    force = robot.mass * (np.clip(pull, -4, 4) + np.array([0, 0, robot.gravity]))
    turn = 30 * np.array(arc(state.orientation, target.orientation))
    turn += 8 * np.subtract(target.rate, state.rate)
    torque = np.dot(robot.inertia, turn) - rotate(to_body, known.torque)
    return rotate(to_body, add(force, known.force, -1)), torque


if __name__ == "__main__":
    for name, law in (("NMPC", None), ("Geometric", Geometric), ("Predictive", Predictive)):
        result = beetle.run("lemniscate", law=law, out=None)
        print(f"{name}: {result.end}, {100 * hypot(*result.rmse.position_m):.1f} cm RMSE")
