"""Distortion-product otoacoustic emissions, from sweeps or from stored spectra."""
