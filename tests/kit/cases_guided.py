from sweepgraph.testing import example_sweeps

CASES = {
    "cancel_hum": lambda: {"data": example_sweeps()},
    # With one level, as in that check, both are `scan`.
    **{name: {"skip": ["false positives"]} for name in ("guided", "growth")},
}
