"""A physics engine behind the Link interface, with noise, delay and faults added once for all."""

from hw_interface.simulated.link import SimulatedLink

__all__ = ["SimulatedLink"]
