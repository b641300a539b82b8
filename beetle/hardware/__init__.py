"""Flying the real robot: its site file, the operator, and the tools of `beetle board`."""
