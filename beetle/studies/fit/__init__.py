"""Fits a plant to flight logs and servo bench logs. docs/fitting.md gives the method."""
