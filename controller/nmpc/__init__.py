"""The optimal-control problem, its solver, and the control law that they make."""
