from sweepgraph import Condition, Decision
from sweepgraph.testing import example_sweeps


def decided():
    sweeps = example_sweeps()
    both = sweeps.replace(labels={**sweeps.labels, "polarity": [1, 1, -1, -1] * 30})
    return {"data": [both, *(Decision(Condition({"level": db}), "present", 60) for db in (0, 60))]}


CASES = {
    "microphonic": decided,
    "cortical_peaks": decided,
    "track_human_waves": {"data": decided()["data"][1:]},
    "check_window": {"data": decided()["data"][1:]},
    "check_latency": {"data": decided()["data"][1:]},
    **{name: {} for name in ("recording", "simulated_subject", "confirmed_threshold")},
    "epoch": {"params": {"window": ["1 ms", "15 ms"], "margin": "2 ms"}},
    "filter": {"params": {"band": [100, 3000]}},
    "reject": {"params": {"limit": "3.5 uV"}},
    "select": {"params": {"channel": "cz", "delay": "1 ms"}},
}
