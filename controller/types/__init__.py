"""The data that passes between the controller and the rest, and between its own parts."""
