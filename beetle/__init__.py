"""A simulation-first testbed for the tilt-rotor Beetle-Art-Omni."""
