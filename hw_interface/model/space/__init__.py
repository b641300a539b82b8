"""The space that models occupy, computed without an engine, so that all backends agree on it."""
