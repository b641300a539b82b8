"""The simulator's one compiled program. A plant's figures are variables, so it serves them all."""

from pathlib import Path

from controller.native.program import Program
from hw_interface.sim.equations import imu, rotor_air


def generate(folder: Path, rotors: int, knots: int) -> None:
    program = Program(rotors)
    rotor_air.define(program, knots)
    imu.define(program)
    program.write(folder)
