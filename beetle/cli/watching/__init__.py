"""The commands that show a flight."""
