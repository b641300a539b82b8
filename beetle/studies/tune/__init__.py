"""`beetle tune`: searches a tuning's gains on a plant. docs/tuning.md has the method."""
