"""Sensors and a reference in, a command out. Nothing here knows which backend it flies."""
