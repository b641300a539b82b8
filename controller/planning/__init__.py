"""From a trajectory to a target state, thrusts and servo angles at each node of the horizon."""
