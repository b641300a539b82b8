"""The tools of `beetle board`, for the real robot on the bench."""
