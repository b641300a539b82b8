"""What the sensors say of the robot's health. Nothing here acts."""
