"""Turns the exact state into what the robot's sensors report."""
