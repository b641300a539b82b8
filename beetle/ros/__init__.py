"""`beetle ros`: a flight as a ROS 2 node. docs/ros.md describes it."""
