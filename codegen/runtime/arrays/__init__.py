"""The NumPy back end: a few array operations for each step, on a tile that fits the cache."""
