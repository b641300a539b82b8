"""A physics engine behind the Link interface, with noise, delay and faults."""
