"""The sequential sign-flip test.

Without a response, each sweep is as likely as its negative. The real data is then just one among
many replicas with random signs. Each look removes the highest surviving replicas, and a response
is present if the real data is among them. At most ``alpha`` of all replicas are ever removed, so
that is the false-positive rate over all looks, for any statistic.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from sweepgraph import Array

from .dependence import variance_inflation
from .spending import schedule

# The least number of replicas: in all, and among those that alpha allows to be removed.
_LEAST_REPLICAS = 4000
_LEAST_REMOVED = 20
# Each block of sweeps that shares a sign is about this part of the sweeps so far.
_BLOCKS = 80
_LEAST_FOR_ABSENT = 30
_TIE = 1e-4
_PROBED_REPLICAS = 400


@dataclass
class Moments:
    """What all replicas share, since it ignores signs: the terms' second moments about zero.

    Attributes:
        count: The number of sweeps.
        squares: The sum of each term's square.
        products: The sum of each two terms' product, for a statistic that asks for it.
        added: The part of the sums that is a made-up response, which these moments lack. It is not
            zero while the test works out its power.
    """

    count: int
    squares: Array
    products: Array | None
    added: Array | float = 0.0


Score = Callable[[Array, Moments], Array]


def energy(sums: Array, moments: Moments) -> Array:
    """The energy of the summed terms, over what chance gives on average."""
    return np.asarray(np.einsum("bd,bd->b", sums, sums) / (moments.squares.sum() or 1))


class SignFlipTest:
    """Decides whether per-sweep terms have a mean other than zero, as the sweeps come.

    Args:
        score: The statistic of each replica, from its signed sums (replicas × terms).
        products: Whether ``score`` needs ``Moments.products``.
        power: The chance with which the probe must be found for "absent" to be said.
        stop: The decisions that may come before the last look.
        likely: The range of sweeps in which a response would likely be found, where more of alpha
            is then spent. It must not depend on the sweeps that are tested.
        objection: Given a number of sweeps, any reason not to decide on them.
        gives_up: Asked after each look that decided nothing. A reason ends the test as
            inconclusive, and is kept as ``given_up``.
    """

    def __init__(
        self,
        alpha: float,
        max_sweeps: int,
        rng: np.random.Generator,
        score: Score = energy,
        *,
        products: bool = False,
        power: float = 0.9,
        stop: tuple[str, ...] = ("present", "absent"),
        likely: tuple[float, float] | None = None,
        objection: Callable[[int], str | None] = lambda sweeps: None,
        gives_up: Callable[[], str | None] = lambda: None,
    ) -> None:
        self.alpha, self.max_sweeps, self.power, self.stop = alpha, max_sweeps, power, stop
        self.decision: Literal["present", "absent", "inconclusive"] | None = None
        self.sweeps = 0
        self.power_reached: float | None = None
        self.inflation = 1.0
        self.looks: list[tuple[int, float, float]] = []  # sweeps, score, boundary
        self._rng, self._score, self._products = rng, score, products
        self._objection, self._gives_up = objection, gives_up
        self.given_up: str | None = None
        self._schedule = list(schedule(max_sweeps, likely))
        self._alive = np.ones(max(math.ceil(_LEAST_REMOVED / alpha), _LEAST_REPLICAS), bool)
        self._waiting: list[tuple[Array, Array]] = []
        self._blocks: list[Array] = []
        self._sizes: list[Array] = []
        self._probe: Array | None = None
        self._sums = np.zeros(0, np.float32)
        self.moments = Moments(0, np.zeros(0), None)

    @property
    def enough(self) -> bool:
        """Whether the sweeps have so many sign patterns that one can be as rare as alpha."""
        return self.moments.count - 1 >= -math.log2(self.alpha)

    def add(self, terms: Array, counts: Array | None = None, probe: Array | None = None) -> None:
        """Take sweeps × terms, up to the decision.

        ``counts`` says how many stimuli each row stands for; a row with 0 is not used, though
        it counts as a sweep. ``probe`` holds how each row's terms would change if the smallest
        response of interest were added.
        """
        counts = np.ones(len(terms)) if counts is None else counts
        start = 0
        while start < len(terms) and not self.decision:
            due, spent = self._schedule[0]
            rows = slice(start, min(start + due - self.sweeps, len(terms)))
            if (good := counts[rows] > 0).any():
                self._waiting.append((terms[rows][good], counts[rows][good]))
            if probe is not None and good.any():
                change = probe[rows][good].sum(axis=0, dtype=float)
                self._probe = change if self._probe is None else self._probe + change
            self.sweeps += rows.stop - start
            start = rows.stop
            if self.sweeps == due:
                self._schedule.pop(0)
                last = not self._schedule
                self._look(spent if last or "present" in self.stop else 0.0, last)

    def finish(self, spend: bool = True) -> None:
        """Decide at the end of the data. Spend what is left only if the end was fixed."""
        if not self.decision:
            self._look(1.0 if spend else 0.0, last=True)

    def _look(self, spent: float, last: bool) -> None:
        self._absorb()
        if self.enough:
            scores = self._score(self._sums, self.moments)
            if not np.isfinite(scores).all():
                raise ValueError("the statistic's score is not finite")
            real = self._discounted(float(scores[0]))
            if self._remove(scores, real, spent):
                self.decision = "present"
            elif (last or "absent" in self.stop) and self._absent(scores, last):
                self.decision = "absent"
        # Holding a decision back, or giving up, can only lower the false-positive rate.
        if self.decision and self._objection(self.sweeps):
            self.decision = None
        if self.enough and not last and not self.decision:
            self.given_up = self._gives_up()
        if (last or self.given_up) and not self.decision:
            self.decision = "inconclusive"
        if self.decision:
            self._sums, self._blocks = self._sums[:0].copy(), []

    def _absorb(self) -> None:
        """Add the waiting sweeps to every replica. Replica 0 is the real data."""
        if not self._waiting:
            return
        terms, counts = (np.concatenate(p, dtype=float) for p in zip(*self._waiting, strict=True))
        self._waiting = []
        moments, width = self.moments, terms.shape[1]
        if not moments.count:
            self._sums = np.zeros((len(self._alive), width), np.float32)
            moments.squares = np.zeros(width)
            moments.products = np.zeros((width, width)) if self._products else None
        # Neighbours flip together, so that noise which they share stays within each replica.
        starts = np.arange(0, len(terms), 1 + moments.count // _BLOCKS)
        blocks = np.add.reduceat(terms, starts)
        unflipped = self._rng.integers(2, size=(len(self._alive), len(blocks)), dtype=bool)
        unflipped[0] = True
        signs = unflipped * np.float32(2) - 1
        self._sums += np.dot(signs, blocks.astype(np.float32))
        self._blocks.append(blocks)
        self._sizes.append(np.add.reduceat(np.column_stack([counts, np.sqrt(counts)]), starts))
        moments.count += len(terms)
        moments.squares += np.einsum("sd,sd->d", terms, terms)
        if moments.products is not None:
            moments.products += terms.T @ terms

    def _discounted(self, real: float) -> float:
        """The real score, less what shared noise adds. Lowering it keeps the guarantee."""
        self.inflation = variance_inflation(
            np.concatenate(self._blocks), np.concatenate(self._sizes)
        )
        if self.inflation == 1:
            return real
        shrunk = self._sums[:1] / np.float32(math.sqrt(self.inflation))
        return min(real, float(self._score(shrunk, self.moments)[0]))

    def _remove(self, scores: Array, real: float, spent: float) -> bool:
        """Remove the highest survivors that alpha allows, and say whether the real data is one."""
        replicas = len(self._alive)
        budget = math.floor(replicas * self.alpha * spent + 1e-9)
        already_removed = replicas - int(self._alive.sum())
        places = budget - already_removed
        if places <= 0:
            self.looks.append((self.sweeps, real, math.nan))
            return False
        rivals = np.sort(scores[1:][self._alive[1:]])[::-1]
        # The real data takes one of the places only by beating the rival that holds the last.
        last_placed, first_unplaced = rivals[places - 1], rivals[places]
        boundary = _above(last_placed)
        self.looks.append((self.sweeps, real, boundary))
        # The best to stay is the real data or a rival. Replicas that tie with it stay too, and
        # their part of alpha is kept for later.
        best_survivor = max(first_unplaced, min(real, last_placed))
        self._alive[1:] &= scores[1:] <= _above(best_survivor)
        return real > boundary

    def _absent(self, scores: Array, last: bool) -> bool:
        """Whether the probe would have been found, judged by adding it to some replicas."""
        if self._probe is None:
            return False
        real = scores[0]
        # While there is a hint of a response, even of a smaller one, go on.
        if not last and (self.moments.count < _LEAST_FOR_ABSENT or real > np.median(scores)):
            return False
        probe = self._probe / math.sqrt(self.inflation)
        # Later looks share alpha with earlier ones, which leaves each about a quarter.
        rank = len(scores) - math.ceil(len(scores) * self.alpha / 4)
        boundary = _above(np.partition(scores, rank)[rank])
        with_probe = self._scores_with(probe)
        self.power_reached = float((with_probe > boundary).mean())
        if last:
            return self.power_reached >= self.power
        # Stop early only if the data lie far below what the probe gives, and the full run would
        # find the probe. The two ways to lose it share the allowed misses.
        misses = 1 - self.power
        far_below = real < np.quantile(with_probe, misses / 10)
        if self.power_reached < 0.5 or not far_below:
            return False
        in_full_run = self._scores_with(probe * math.sqrt(self.max_sweeps / self.sweeps))
        self.power_reached = float((in_full_run > boundary).mean())
        return self.power_reached >= 1 - misses / 2

    def _scores_with(self, response: Array) -> Array:
        """The scores of some replicas, with a made-up response added to their sums."""
        added = response.astype(np.float32)
        noise = self._sums[1 : _PROBED_REPLICAS + 1]
        return self._score(noise + added, replace(self.moments, added=added))


def _above(score: float) -> float:
    """What a score must pass to be higher, and not a tie within rounding."""
    return float(score + _TIE * abs(score))
