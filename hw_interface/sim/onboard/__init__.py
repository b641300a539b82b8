"""The sensors of the robot's SDF, computed from the true state in the same way for both engines."""
