"""A stand-in for the board and for Motive, in front of any simulated robot."""
