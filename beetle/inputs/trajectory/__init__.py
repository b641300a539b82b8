"""Trajectory files as planners, data sets and scripts write them."""
