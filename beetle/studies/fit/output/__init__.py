"""What a fit leaves: the plant file, a table and a page."""
