"""Robots, shipped or the user's own: finding one, checking it, and writing a new one."""
