"""The sequential sign-flip test, and the base of the statistics that it sums."""
