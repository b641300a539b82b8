"""`beetle tune`: searches a tuning's gains on a plant. docs/margins.md has the method."""
