"""Click trains and the probe of emission measurements."""
