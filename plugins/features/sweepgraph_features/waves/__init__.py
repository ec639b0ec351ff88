"""The waves of a response: latency, amplitude and stacking."""
