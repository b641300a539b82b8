"""Monte Carlo flights over seeds and ranges of plant error."""
