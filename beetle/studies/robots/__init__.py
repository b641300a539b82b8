"""A user's own robot: writing one, describing it, and comparing rotor counts."""
