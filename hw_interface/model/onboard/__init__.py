"""The <sensor> elements of the robot and its tool."""
