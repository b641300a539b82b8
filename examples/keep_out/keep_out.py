"""A term for the NMPC: keep the centre of gravity out of an upright cylinder."""

import casadi as ca


def terms(problem):
    centre = problem.parameter("centre", (1.5, 0.15))
    problem.constraint(ca.norm_2(problem.position[:2] - centre), min=0.4, weight=1e6)
