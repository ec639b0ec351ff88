"""Noise that neighbouring sweeps share, which makes their votes count for less."""

import numpy as np
from sweepgraph import Array

# Of the seven features, about this many vary independently in EEG.
_DIMENSIONS = 4
_STANDARD_ERRORS = 1.5
_LEAST_SWEEPS = 4
_MOST_CORRELATION = 0.9


class Likeness:
    """The correlation of each feature vector with the one before, about the mean so far."""

    def __init__(self) -> None:
        self.count, self.squares, self.neighbours = 0, 0.0, 0.0
        self.total: Array | float = 0.0
        self.last: Array | float = 0.0

    def add(self, vector: Array) -> float:
        """Take one more, and give the factor by which the variance of a sum exceeds the usual.

        It is that of a first-order autoregression, and 1 until the correlation stands out.
        """
        self.count, self.total = self.count + 1, self.total + vector
        self.squares += float(vector @ vector)
        self.neighbours += float(np.sum(vector * self.last))
        self.last, count = vector, self.count
        mean_square = float(np.sum(np.square(self.total))) / count**2
        spread = self.squares - count * mean_square
        if count < _LEAST_SWEEPS or spread <= 1e-9 * self.squares:
            return 1.0
        # Taking out the mean lowers the estimate by about one over the count.
        correlation = (self.neighbours - (count - 1) * mean_square) / spread + 1 / count
        if correlation * np.sqrt(count * _DIMENSIONS) < _STANDARD_ERRORS:
            return 1.0
        correlation = min(correlation, _MOST_CORRELATION)
        return (1 + correlation) / (1 - correlation)
