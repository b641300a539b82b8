"""The links between the controller and a robot, simulated or real."""
