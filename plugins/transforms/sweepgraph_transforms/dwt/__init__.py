"""The discrete wavelet transform."""
