"""Continuous wavelets and Gabor frames."""
