"""Logs as arrays: their sensors and commands, and nothing else."""
