"""The program of everything that is estimated from the sensors."""

from pathlib import Path

from controller.estimation.equations import actuators, evidence, navigation, residual
from controller.native.program import Program


def generate(folder: Path, rotors: int) -> None:
    program = Program(rotors)
    navigation.declare(program)
    actuators.define(program)
    navigation.define_imu(program)
    navigation.define_mocap(program)
    residual.define(program)
    evidence.weigh(program)
    program.write(folder)
