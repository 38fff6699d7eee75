"""Rain, and what it does to radio paths."""
