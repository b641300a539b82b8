"""The commands that read a flight's log."""
