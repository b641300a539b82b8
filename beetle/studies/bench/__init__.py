"""Speed, as ratios to the lab-settings solve measured in the same run."""
