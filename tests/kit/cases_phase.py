import numpy as np
from sweepgraph import Sweeps
from sweepgraph.testing import example_sweeps
from sweepgraph_features import synthetic_responses


def labelled(**labels):
    sweeps = example_sweeps()
    more = {name: np.resize(values, len(sweeps)) for name, values in labels.items()}
    return sweeps.replace(labels={**sweeps.labels, **more})


def cortical():
    rng, level = np.random.default_rng(0), np.resize([0.0, 60.0], 120)
    responses = 1e-5 * synthetic_responses(120, np.arange(512) / 640, rng)
    data = rng.normal(0, 3e-5, responses.shape) + responses * (level > 0)[:, None]
    return Sweeps(data, 640, labels={"level": level})


def after_votes():
    return {"data": cortical(), "before": {"vote": {"smallest_response": "5 uV"}}}


CASES = {
    "novelty": {"params": {"baseline": {"level": 0}, "max_sweeps": 50, "grid": 2}},
    "quality_stop": {
        "params": {"min_sweeps": 20, "target": {"reproducibility": 0.5}},
        "before": {"scan": {}},
    },
    "phase_stability": {"before": {"wavelet_phase": {}}},
    "phase_anova": lambda: {
        "params": {"baseline": {"level": 0}},
        "data": labelled(subject=["a", "b", "c"]),
        "before": {"gabor_phase": {"step": "1 ms"}},
    },
    "stack": lambda: {
        "data": labelled(frequency=[1000, 1000, 2000, 2000]),
        "before": {"waves": {}},
    },
    "sweep_matrix": {"params": {"block": 7, "lines": 6}},
    "resample": {"params": {"sfreq": 6400}},
    "vote": lambda: {"data": cortical()},
    "binomial_test": after_votes,
    "wald_test": after_votes,
}
