"""Filters, the actuators' laws on whole logs, and least squares with honest intervals."""
