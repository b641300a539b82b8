"""A flight as a film, drawn by MuJoCo with no screen."""
