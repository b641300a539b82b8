"""Questions that take many flights, or none."""
