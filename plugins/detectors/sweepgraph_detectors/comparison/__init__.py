"""Comparing the decisions of two detectors, or of a detector and a rater."""
