"""The controller's mathematics as CasADi expressions. Imported only to generate code."""
