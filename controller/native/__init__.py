"""Turns CasADi expressions into C, compiles and caches it, and calls it."""
