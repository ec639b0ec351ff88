"""Series with known waves, made of a real mouse's sweeps."""

import numpy as np
import sweepgraph
from sweepgraph import Sweeps


class Marked:
    """A mouse's averages of all sweeps at each level, and where wave I lies in them."""

    def __init__(self, path):
        with np.load(path) as file:
            self.data, self.level, self.sfreq = file["sweeps"], file["level"], float(file["sfreq"])
        self.levels = np.arange(10.0, 95, 5)
        self.times = np.arange(self.data.shape[1]) / self.sfreq
        self.means = np.array([self.data[self.level == db].mean(axis=0) for db in self.levels])
        found = wave_i(sweepgraph.run("abr-mouse", self.series(self.means)))
        known = np.isfinite(found[:, 0])
        self.latencies = np.interp(self.levels, self.levels[known], found[known, 0])

    def series(self, rows, **labels):
        labels = {name: np.full(len(rows), value) for name, value in labels.items()}
        labels["level"] = self.levels[: len(rows)]
        return Sweeps(rows, self.sfreq, labels=labels, counts=np.full(len(rows), 512))

    def shrunk(self, part, bridged=True):
        """The averages with wave I at a part of its size: above a straight line, or above zero."""
        near = np.exp(-(((self.times - self.latencies[:, None]) / 3.5e-4) ** 6))
        ends = self.latencies[:, None] + [-4e-4, 3.5e-4]
        lines = [
            np.interp(self.times, own, np.interp(own, self.times, mean))
            for own, mean in zip(ends, self.means, strict=True)
        ]
        return self.means - (1 - part) * near * (self.means - bridged * np.array(lines))

    def animal(self, rng, part, delay, top=80):
        """Noisy averages of a rig with a delay, and the true latencies."""
        rows = self.shrunk(part)[self.levels <= top] * rng.uniform(0.5, 1.2)
        rows = np.array([np.interp(self.times - delay, self.times, row) for row in rows])
        quiet = self.data[self.level <= 5]
        noise = [rng.choice([-1, 1], 256) @ rng.permutation(quiet)[:256] / 256 for _ in rows]
        return rows + noise, self.latencies[: len(rows)] + delay


def wave_i(result, what=("latency", "amplitude")):
    """Levels × values, NaN where there is none."""
    return np.array([[row.values[f"wave_i_{k}"] for k in what] for row in result.conditions], float)
