"""What an operator holds: keyboard, gamepad, a tracked hand or its recording."""
