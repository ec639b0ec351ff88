"""What keeps the false-positive rate: a sequential Monte Carlo sign-flip test.

Null hypothesis: the joint distribution of the sweeps does not change when any block of neighbouring
sweeps is negated. The observed data and B − 1 copies with random signs, the null draws, are then
exchangeable (Hemerik et al. 2020), and so are their scores at every look, for any statistic
that treats all B alike.

At each look the highest surviving draws are removed, until ⌊B × alpha spent so far⌋ are gone in
all: an alpha-spending rule (Lan and DeMets 1983) on ranks. The null hypothesis is rejected if the
observed data is among them. By exchangeability each of the B is as likely as any other to be
removed, and at most B × alpha ever are. So the rate over all looks is at most alpha.

Whatever else the test does can only prevent a rejection, and so cannot raise that rate: lowering
the observed score, stopping for futility, and a guard's objection.
"""

import math

import numpy as np
from sweepgraph import Array

# Chosen: scores within this part of each other are ties. Sums in single precision differ by less.
_TIE = 1e-4


def above(score: float) -> float:
    """What a score must pass to be higher, and not a tie within rounding."""
    return float(score + _TIE * abs(score))


class NullDraws:
    """The signed sums of the terms (draws × terms). Row 0 is the observed data."""

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self.sums: Array = np.zeros((count, 0), np.float32)
        self._alive = np.ones(count, bool)
        self._rng = rng

    def add(self, blocks: Array) -> None:
        """Add blocks × terms to each draw, with a random sign of its own for each block."""
        unflipped = self._rng.integers(2, size=(len(self.sums), len(blocks)), dtype=bool)
        unflipped[0] = True
        added = np.dot(unflipped * np.float32(2) - 1, blocks.astype(np.float32))
        self.sums = self.sums + added if self.sums.size else added

    def look(self, scores: Array, observed: float, alpha_spent: float) -> float:
        """Remove the draws that alpha allows, and return the score above which to reject.

        That is NaN where nothing is left to spend. ``observed`` is at most ``scores[0]``.
        """
        count = len(self._alive)
        removed = count - int(self._alive.sum())
        critical_rank = math.floor(count * alpha_spent + 1e-9) - removed
        if critical_rank <= 0:
            return math.nan
        ranked = np.sort(scores[1:][self._alive[1:]])[::-1]
        # The observed data has that rank or a better one only if it beats the draw that holds it.
        critical, next_below = ranked[critical_rank - 1], ranked[critical_rank]
        # Draws that tie with the best survivor survive too, and their alpha is kept for later.
        best_survivor = max(next_below, min(observed, critical))
        self._alive[1:] &= scores[1:] <= above(best_survivor)
        return above(critical)
