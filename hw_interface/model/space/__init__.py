"""The room that things take up, worked out without an engine, so that all backends agree on it."""
