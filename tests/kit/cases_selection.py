import numpy as np
import sweepgraph
from sweepgraph import Sweeps

TIMES = np.arange(512) / 25000
EMISSION = 1e-3 * np.hanning(512) * np.sin(600 * np.sqrt(TIMES) * np.pi)


def clicks(seed=0, size=1.0):
    gains = np.tile([1, 1, 1, -3], 30)
    click = 0.2 * np.exp(-TIMES / 3e-4) * np.sin(2 * np.pi * 2500 * TIMES)
    data = np.outer(gains, click) + size * np.outer(np.sign(gains), EMISSION)
    data += np.random.default_rng(seed).normal(0, 1e-3, data.shape)
    return Sweeps(data, 25000, window=(0.0025, 0.02), labels={"gain": gains})


TRAINS = {"nonlinear_train": {}, "probe_check": {}}
HALVES = TRAINS | {"average": {"output": "ab"}}


def diagnosis():
    nodes, last = {"source": {"type": "recording"}}, "source"
    for name, params in (HALVES | {"diagnose": {"repeats": 0}}).items():
        nodes[name], last = {"type": name, "input": last, "params": params}, name
    ears = [(clicks(i, i % 2), {"group": "ab"[i % 2]}) for i in range(8)]
    model = sweepgraph.fit({"name": "g", "nodes": nodes}, ears)
    return {"data": clicks(), "before": HALVES, "model": model.nodes["diagnose"]["state"]}


CASES = {
    "split_trains": {"params": {"spacing": "2 ms"}},
    "nonlinear_train": {"data": clicks()},
    "probe_check": {"data": clicks(), "before": {"nonlinear_train": {}}},
    "emission_bands": {"data": clicks(), "before": TRAINS},
    "emission": {"data": clicks(), "before": TRAINS, "params": {"smallest_response": 5e-4}},
    "emission_test": {"data": clicks(), "before": TRAINS | {"emission": {}}},
    "pass_or_refer": {"data": clicks(), "before": TRAINS | {"emission": {}, "sequential_test": {}}},
    "diagnose": diagnosis,
    "contrast": {"params": {"folds": 2, "repeats": 1, "transform": "dwt"}},
}
