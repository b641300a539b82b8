"""Poses from a motion-capture system."""
