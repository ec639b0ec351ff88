"""The models behind the simulated subject."""
