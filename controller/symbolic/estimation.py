"""The program of everything that is estimated from the sensors."""

from pathlib import Path

from controller.symbolic import actuators, navigation, residual
from controller.symbolic.program import Program


def generate(folder: Path) -> None:
    program = Program()
    navigation.declare(program)
    actuators.define(program)
    navigation.define_imu(program)
    navigation.define_mocap(program)
    residual.define(program)
    program.write(folder)
