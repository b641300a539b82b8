"""One flight, from checked inputs to a result."""
