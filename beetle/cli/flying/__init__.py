"""The commands that fly one flight at a time."""
