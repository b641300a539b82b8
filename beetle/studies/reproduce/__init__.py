"""The paper's results beside ours. `beetle reproduce` is the interface; nothing here is public."""
