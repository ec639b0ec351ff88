"""Running averages: plain or noise-weighted, with their A/B halves and residual noise."""

import numpy as np
from sweepgraph import Array


class RunningAverage:
    """The weighted mean of sweeps, which go into the buffers A and B by turns."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.sweeps = 0
        self._sums = np.zeros((2, *shape))
        self._weights = np.zeros(2)
        # Σw², Σw²x and Σw²x², from which the variance of a weighted mean follows.
        self._squared_weights = 0.0
        self._first = np.zeros(shape)
        self._second = np.zeros(shape)

    def add(self, sweeps: Array, weights: Array | None = None) -> None:
        """Add sweeps, along the first axis."""
        weights = np.ones(len(sweeps)) if weights is None else weights.astype(float)
        rows = sweeps.reshape(len(sweeps), self._first.size)
        in_b = (self.sweeps + np.arange(len(rows))) % 2
        factors = np.stack([weights * (1 - in_b), weights * in_b, weights**2])
        sums = (factors @ rows).reshape(3, *self._first.shape)
        self._sums += sums[:2]
        self._first += sums[2]
        self._second += np.einsum("s,st,st->t", factors[2], rows, rows).reshape(self._first.shape)
        self._weights += factors[:2].sum(axis=1)
        self._squared_weights += factors[2].sum()
        self.sweeps += len(rows)

    @property
    def mean(self) -> Array:
        """The average."""
        return np.asarray(self._sums.sum(axis=0) / self._weights.sum())

    @property
    def halves(self) -> Array:
        """The averages A and B. B is NaN until there are two sweeps."""
        with np.errstate(invalid="ignore"):
            return np.asarray((self._sums.T / self._weights).T)

    @property
    def plus_minus(self) -> Array:
        """(A − B) / 2: the noise of the average without the response (Schimmel 1967)."""
        a, b = self.halves
        return np.asarray((a - b) / 2)

    @property
    def variance(self) -> Array:
        """The variance of the average at each sample, from the spread of the sweeps about it."""
        if self.sweeps < 2:
            return np.full_like(self._first, np.nan)
        mean = self.mean
        spread = self._second - 2 * mean * self._first + mean**2 * self._squared_weights
        return np.asarray(
            np.maximum(spread, 0) / (self._weights.sum() ** 2 - self._squared_weights)
        )


def noise_weights(sweeps: Array) -> Array:
    """One over each sweep's variance, so that noisy sweeps count less. A flat sweep gets 0."""
    variance = sweeps.var(axis=-1).reshape(len(sweeps), -1).mean(axis=1)
    return np.asarray(np.divide(1, variance, out=np.zeros(len(sweeps)), where=variance > 0))
