"""Files that add costs, constraints and a residual of the dynamics to the NMPC's problem."""
