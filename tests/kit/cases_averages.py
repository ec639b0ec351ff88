import numpy as np
from sweepgraph import Condition, Decision
from sweepgraph.testing import example_sweeps


def averages():
    sweeps = example_sweeps(12)
    return sweeps.replace(labels={"level": np.repeat([80.0, 70, 60, 50, 40, 30], 2)}, onsets=None)


def with_decisions():
    rows = averages().take(slice(None, None, 2))
    found = [Decision(Condition({"level": db}), "present", 1) for db in rows.labels["level"]]
    return {"data": {"averages": rows, "decisions": found}}


CASES = {
    "split_averages": lambda: {"data": averages()},
    "threshold_from_averages": lambda: {"data": averages()},
    "track_waves": with_decisions,
}
