"""The threshold of a level series."""
