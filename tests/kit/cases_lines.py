import numpy as np
from sweepgraph.testing import example_sweeps


def with_tones():
    sweeps = example_sweeps(40)
    tones = np.cos(2 * np.pi * np.outer([3000, 3600], sweeps.times)).sum(axis=0)
    labels = {**sweeps.labels, "f1": np.full(40, 3000), "f2": np.full(40, 3600)}
    return sweeps.replace(data=sweeps.data + 1e-3 * tones, labels=labels)


def spectra():
    sweeps = with_tones().take(slice(6))
    levels = 20 * np.log10(np.abs(np.fft.rfft(sweeps.data[:, 0])))
    return sweeps.features(levels, frequency=50.0 * np.arange(161))


CASES = {
    "probe_recording": {},
    "sort_probe_input": {"params": {"f1": 3000, "f2": 3600}},
    "steady_sweeps": {"params": {"usual": [0, 0.005], "duration": 0.015}},
    "modulated_tones": {"params": {"duration": 0.05}},
    "repeated_chirps": {"params": {"duration": 0.05}},
    "two_tones": {"params": {"rate": 5, "count": 2}},
    "steady_state_test": {"params": {"rates": [425, 2025], "mains": []}},
    "distortion_product_test": lambda: {"data": with_tones()},
    "stored_products": lambda: {"data": spectra()},
}
