"""The commands that look at this computer and the flight board."""
