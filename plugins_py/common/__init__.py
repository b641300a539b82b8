"""What the Gazebo systems share."""
