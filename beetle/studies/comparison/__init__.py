"""Campaigns against each other, flight by flight."""
