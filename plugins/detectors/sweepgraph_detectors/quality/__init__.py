"""Stopping at a chosen quality (Corona-Strauss and Strauss)."""
