"""A ROS bag of the lab's own flight stack as a beetle log. docs/results.md maps the topics."""
