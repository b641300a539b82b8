"""Measures the tables of docs/performance.md. `bin/figures` runs it."""
