"""Splits a mesh into convex pieces, which is all that MuJoCo and the checks of a path can use."""
