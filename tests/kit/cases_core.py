CASES = {
    **{name: {} for name in ("recording", "simulated_subject", "confirmed_threshold")},
    "epoch": {"params": {"window": ["1 ms", "15 ms"], "margin": "2 ms"}},
    "filter": {"params": {"band": [100, 3000]}},
    "reject": {"params": {"limit": "3.5 uV"}},
    "select": {"params": {"channel": "cz", "delay": "1 ms"}},
}
