"""What a campaign found, in figures and as a page."""
