"""The program of everything that is estimated from the sensors."""

from pathlib import Path

from controller.estimation.equations import (
    actuators,
    evidence,
    force_sensor,
    navigation,
    odometry,
    residual,
)
from controller.native.program import Program


def generate(folder: Path, rotors: int) -> None:
    program = Program(rotors)
    # What Python writes in every tick, each row in one piece.
    program.per_rotor("thrust_command", "servo_sent", "thrust_trusted", "servo_trusted")
    program.scalars("has_servo", "airborne", "some_servo_moves")
    program.scalars("aloft", "learning", "declared")
    navigation.declare(program)
    actuators.define(program)
    navigation.define_imu(program)
    navigation.define_mocap(program)
    residual.define(program)
    evidence.weigh(program)
    odometry.define(program)
    force_sensor.define(program)
    program.write(folder)
