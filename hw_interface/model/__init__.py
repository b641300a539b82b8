"""What is flown: the robot, its tool, the world and the plant's errors."""
