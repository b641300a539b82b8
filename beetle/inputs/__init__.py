"""The user's files, read and checked: scenarios, tunings and sites."""
