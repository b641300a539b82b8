"""Pictures into a file, one at a time."""
