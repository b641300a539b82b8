"""The plain law that flies while the NMPC, or a user's law, gives no command."""

import numpy as np

from controller.planning.allocation import Allocator
from controller.types.reference import Reference
from controller.types.robot import Robot
from controller.types.rotation import add, arc, conjugate, rotate, scaled
from controller.types.signals import Command, Quad, Status
from controller.types.tuning import Tuning

_POSITION_GAINS = (9.0, 5.0)  # 1/s² and 1/s; slow enough for the rotors' lag
_ATTITUDE_GAINS = (30.0, 8.0)
_MAX_ACCELERATION = 4.0


class PdLaw:
    """Proportional-derivative control of the centre of gravity, through the allocation."""

    def __init__(self, robot: Robot, tuning: Tuning) -> None:
        self._robot, self._inertia = robot, np.array(robot.inertia)
        self._allocator = Allocator(robot, tuning)
        self.servo: Quad = (0.0,) * robot.rotors  # the last command, whose turn is kept

    def command(self, status: Status, reference: Reference) -> Command:
        robot, state, target = self._robot, status.state, reference.trajectory.at(reference.time)
        here = status.tool.position if reference.frame == "tool" else state.position
        pull = np.dot(
            _POSITION_GAINS,
            [add(target.position, here, -1.0), add(target.velocity, state.velocity, -1.0)],
        )
        x, y, z = np.clip(pull + target.acceleration, -_MAX_ACCELERATION, _MAX_ACCELERATION)
        turn = [arc(state.orientation, target.orientation), add(target.rate, state.rate, -1.0)]
        tx, ty, tz = self._inertia @ np.dot(_ATTITUDE_GAINS, turn)
        to_body, error = conjugate(state.orientation), status.model_error
        force = add(scaled((x, y, z + robot.gravity), robot.mass), error.force, -1.0)
        torque = add((tx, ty, tz), rotate(to_body, error.torque), -1.0)
        command = self._allocator.allocate(rotate(to_body, force), torque, self.servo)
        self.servo = command.servo
        return command
