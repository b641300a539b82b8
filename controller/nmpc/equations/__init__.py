"""The optimal-control problem as CasADi expressions. Imported only to generate the solver."""
