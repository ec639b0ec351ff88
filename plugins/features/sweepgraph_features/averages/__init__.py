"""Averages, their A/B halves and their residual noise."""
