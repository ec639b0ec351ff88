"""The simulated recordings that the manual uses."""
