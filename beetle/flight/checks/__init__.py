"""What is tried out before a flight: the robot's shape along its way, and the engine's start."""
