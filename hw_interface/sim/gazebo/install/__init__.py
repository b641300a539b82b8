"""The Gazebo that is installed on this machine."""
