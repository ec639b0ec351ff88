"""Shift-invariant features from lattice filter banks (Corona-Strauss 2009)."""
