"""The Gazebo backend. Nothing here imports gz until an engine opens."""
