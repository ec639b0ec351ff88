"""Emission screening."""
