"""The three quality measures (Corona-Strauss and Strauss)."""
