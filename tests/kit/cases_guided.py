from sweepgraph.testing import example_sweeps

CASES = {"cancel_hum": lambda: {"data": example_sweeps()}}
