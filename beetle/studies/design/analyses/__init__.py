"""One module for each question about an airframe."""
