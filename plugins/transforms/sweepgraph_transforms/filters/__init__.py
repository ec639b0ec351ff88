"""Filters and gain."""
