"""Phase stability (Corona-Strauss 2009)."""
