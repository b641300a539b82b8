"""An operator flies the tool: inputs, the mapping from hand to tool, and the guards between."""
