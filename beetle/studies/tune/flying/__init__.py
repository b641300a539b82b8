"""The flights that a search asks for, and how they are flown."""
