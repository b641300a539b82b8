"""One part of the robot each. A stage takes what the earlier ones found, with its errors."""
