"""Targets and allocation as CasADi expressions. Imported only to generate their C."""
