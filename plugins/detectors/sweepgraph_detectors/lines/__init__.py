"""The detector of spectral lines, and its use for steady-state responses."""
