"""Flights side by side on this machine, each in a process that ends with its parent."""
