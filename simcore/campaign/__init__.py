"""A study: the grid of points, policies and runs, computed anywhere and stored as it goes."""
