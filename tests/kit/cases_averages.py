import numpy as np
from sweepgraph import Condition, Decision
from sweepgraph.testing import example_sweeps


def averages():
    sweeps = example_sweeps(18)
    return sweeps.replace(labels={"level": np.repeat([80.0, 70, 60, 50, 40, 30], 3)}, onsets=None)


def with_decisions():
    rows = averages().take(slice(None, None, 3))
    found = [Decision(Condition({"level": db}), "present", 1) for db in rows.labels["level"]]
    return {"data": [rows, *found]}


CASES = {
    "split_averages": lambda: {"data": averages()},
    "threshold_from_averages": lambda: {"data": averages()},
    "track_waves": with_decisions,
}
