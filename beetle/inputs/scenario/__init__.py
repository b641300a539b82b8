"""Scenarios: what to fly, what happens on the way, and what counts as a pass."""
