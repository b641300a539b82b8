"""Tools for a person at the machine: teleoperation, the board's tools and the doctor."""
