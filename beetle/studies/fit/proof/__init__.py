"""The fit against hidden plants whose laws are not those that it assumes."""
