"""The hybrid novelty detector (Corona-Strauss 2009)."""
