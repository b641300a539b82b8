"""The simulator that runs in our own process: MuJoCo, built from the scene's SDF."""
