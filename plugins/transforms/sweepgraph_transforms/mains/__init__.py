"""Mains hum that is locked to the stimuli: telling it from a response, and removing it."""
