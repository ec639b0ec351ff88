"""Measuring a detector's error rates and speed."""
