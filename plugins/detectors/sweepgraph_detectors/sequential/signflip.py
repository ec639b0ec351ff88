"""The sequential sign-flip test: its looks, and the parts that act at each.

``guarantee`` keeps alpha, and gives the argument. ``spending`` says when to look. ``correlation``
and ``futility`` can only prevent a "present".
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from sweepgraph import Array

from .base import Look, Verdict
from .correlation import block_starts, response_sizes, variance_inflation
from .futility import LEAST_SWEEPS, futility
from .guarantee import NullDraws
from .scores import Moments, Score, energy, moments_of, pooled
from .spending import schedule

# Chosen: the fewest null draws in all, and among those that alpha allows to be removed. The rate
# holds for any number, but fewer would leave some of the looks nothing to spend.
_LEAST_DRAWS = 4000
_LEAST_REMOVED = 20
# Derived: so many draws give a power of 0.9 to a standard error of 0.015.
_DRAWS_FOR_POWER = 400


class SignFlipTest:
    """Decides whether per-sweep terms have a mean other than zero, as the sweeps come.

    Args:
        score: The statistic of each null draw, from its signed sums (draws × terms).
        products: Whether ``score`` needs ``Moments.products``.
        power: The chance with which the smallest response must be found for "absent" to be said.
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
        self.decision: Verdict | None = None
        self.sweeps = 0
        self.power_reached: float | None = None
        self.inflation = 1.0
        self.looks: list[Look] = []
        self._score, self._products = score, products
        self._objection, self._gives_up = objection, gives_up
        self.given_up: str | None = None
        self._schedule = list(schedule(max_sweeps, likely))
        self._draws = NullDraws(max(math.ceil(_LEAST_REMOVED / alpha), _LEAST_DRAWS), rng)
        self._waiting: list[tuple[Array, Array]] = []
        self._blocks: list[Array] = []
        self._sizes: list[Array] = []
        self._probe: Array | None = None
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
            scores = self._score(self._draws.sums, self.moments)
            if not np.isfinite(scores).all():
                raise ValueError("the statistic's score is not finite")
            observed = self._discounted(float(scores[0]))
            boundary = self._draws.look(scores, observed, self.alpha * spent)
            self.looks.append((self.sweeps, observed, boundary))
            if observed > boundary:
                self.decision = "present"
            elif (last or "absent" in self.stop) and self._absent(scores, last):
                self.decision = "absent"
        if self.decision and self._objection(self.sweeps):
            self.decision = None
        if self.enough and not last and not self.decision:
            self.given_up = self._gives_up()
        if (last or self.given_up) and not self.decision:
            self.decision = "inconclusive"
        if self.decision:
            self._draws.sums, self._blocks = np.zeros((0, 0)), []

    def _absorb(self) -> None:
        """Add the waiting sweeps to the null draws and the moments."""
        if not self._waiting:
            return
        terms, counts = (np.concatenate(p, dtype=float) for p in zip(*self._waiting, strict=True))
        self._waiting = []
        starts = block_starts(len(terms), self.moments.count)
        self._blocks.append(np.add.reduceat(terms, starts))
        self._sizes.append(np.add.reduceat(response_sizes(counts), starts))
        self._draws.add(self._blocks[-1])
        self.moments = pooled(self.moments, moments_of(terms, self._products))

    def _discounted(self, observed: float) -> float:
        """The observed score, less what shared noise adds."""
        self.inflation = variance_inflation(
            np.concatenate(self._blocks), np.concatenate(self._sizes)
        )
        if self.inflation == 1:
            return observed
        shrunk = self._draws.sums[:1] / np.float32(math.sqrt(self.inflation))
        return min(observed, float(self._score(shrunk, self.moments)[0]))

    def _absent(self, scores: Array, last: bool) -> bool:
        if self._probe is None:
            return False
        # While there is a hint of a response, even of a smaller one, go on.
        if not last and (self.moments.count < LEAST_SWEEPS or scores[0] > np.median(scores)):
            return False
        effect = self._probe / math.sqrt(self.inflation)

        def with_effect(factor: float) -> Array:
            added = (factor * effect).astype(np.float32)
            noise = self._draws.sums[1 : _DRAWS_FOR_POWER + 1]
            return self._score(noise + added, replace(self.moments, added=added))

        done = None if last else self.sweeps / self.max_sweeps
        absent, self.power_reached = futility(scores, with_effect, self.alpha, self.power, done)
        return absent
