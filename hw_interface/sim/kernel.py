"""Loads the compiled form of `equations/`, which is built on first use and then cached."""

from controller.native.build import Recipe
from controller.native.kernel import Kernel
from controller.types.robot import Robot
from hw_interface.sim.thrust_loss import TILT_KNOTS


def load_kernel(robot: Robot) -> Kernel:
    """With a memory of its own. Raises BuildError."""
    options = {"rotors": robot.rotors, "knots": len(TILT_KNOTS)}
    kernel = Kernel(Recipe("hw_interface.sim.equations.plant_effects", options), robot)
    kernel.set(spins=robot.rotor_spins)
    return kernel
