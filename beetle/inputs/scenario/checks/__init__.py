"""Whether a scenario can be flown, and whether a pass would mean what it says."""
