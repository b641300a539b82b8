"""The checks, the phases of a flight, and the ways down when something is wrong."""
