"""The statistic ``growth``."""

import math
from functools import cached_property

import numpy as np
from sweepgraph import Agenda, Array, Sweeps

from ..guided.nodes import Guided
from ..guided.templates import FOUND_AT, log_match
from ..scan.nodes import whitening
from ..scan.priors import log_sum
from ..sequential.correlation import response_sizes, variance_inflation
from ..sequential.scores import Moments
from ..sequential.statistic import Terms
from .model import Belief, Outlook, waves

# The part of the mixture that is left to `guided`, for a response that is unlike the model's.
_UNMODELLED = 0.25
_LIKELIEST_WAVES = 48
# Without a smallest response, or true volts, one is assumed that so many stimuli would show.
_USUAL_STIMULI = 1000


class Growth(Guided):
    """``guided``, which also fits how the response grows with level. It is for the audiogram.

    It models the response as one brief wave in the first channel, and learns its shape, size and
    latency from all earlier levels, frequencies and ears. That steers the test and cannot change
    its ``alpha``. Levels must come one after another: if they take turns, it fits nothing.

    Its values are for the protocol ``growth_search``: the ``half_size_level`` and its standard
    error ``half_size_error`` in dB, the series' ``log_bayes_factor`` for a response against none,
    the ``best_level`` to test next, and as ``level_worth`` what this one tells as a part of that.
    """

    name = "growth"

    def start(self) -> None:
        super().start()
        self.probes: list[Array] = []  # of the same sweeps as ``parts``

    def keep(self, found: Terms, rows: Array) -> None:
        super().keep(found, rows)
        if found.probe is not None:
            self.probes.append(found.probe[rows].astype(np.float32))

    def design(self, sweeps: Sweeps) -> None:
        super().design(sweeps)
        cycles = self.expected(sweeps)[1] * (sweeps.span.stop - sweeps.span.start) / sweeps.sfreq
        self.waves = waves(len(self.prior.directions), cycles)

    @property
    def fits(self) -> bool:
        return self.live and bool(self.parts) and not math.isnan(self.first_onset)

    def before(self, time: float) -> list["Growth"]:
        """The other levels of this subject and stimulus that began before a time, in that order."""
        family = self.condition.without("level", "frequency", "ear")
        return [
            peer
            for peer in self.peers.values()
            if isinstance(peer, Growth) and peer is not self and peer.rows_before(time)
            if peer.condition.without("level", "frequency", "ear") == family
        ]

    def rows_before(self, time: float) -> int:
        return int(np.sum(self.heard()[2] < time)) if self.parts else 0

    def in_series(self, peer: "Growth") -> bool:
        return peer.condition.series == self.condition.series

    @cached_property
    def outlook(self) -> Outlook:
        """What the earlier levels say of this one."""
        assert self.level is not None
        if not (earlier := self.before(self.first_onset)):
            agenda = self.run.protocol.agenda() if self.run.protocol else Agenda()
            return Belief.at_first(*agenda.levels, self.slope).at(self.level)
        last = earlier[-1]
        belief = last.outlook.after(*last.matches(last.rows_before(self.first_onset)))
        if last.condition in self.run.decisions:
            del last.outlook  # It takes megabytes.
        return (belief if self.in_series(last) else belief.for_next_series()).at(self.level)

    def matches(self, rows: int) -> tuple[Array, float]:
        """For the first good sweeps: what an ``Outlook`` takes. If they may be hum, nothing."""
        if not (level := self.lesson(self, rows)):
            return np.zeros(self.waves.shape[:2]), 0.0
        terms = level.terms.astype(float)
        products = terms.T @ terms
        white = whitening(Moments(len(terms), np.diag(products), products))
        smallest = FOUND_AT * math.sqrt(level.counts.sum() / _USUAL_STIMULI)
        if self.probes:
            self.probes = [np.concatenate(self.probes)]
            smallest = float(np.linalg.norm(self.probes[0][:rows].sum(axis=0, dtype=float) @ white))
        # Each match is measured against its own spread, so that noise alone gives an SD of 1.
        first = white[:, : self.waves.shape[2]]
        variances = np.sum(self.waves @ (first.T @ products @ first) * self.waves, axis=-1)
        shared = math.sqrt(variance_inflation(terms, response_sizes(level.counts)))
        matches = self.waves @ (terms.sum(axis=0) @ first) / np.sqrt(np.maximum(variances, 1e-30))
        return matches / shared, smallest / shared

    def likely_sweeps(self) -> tuple[float, float] | None:
        if not (self.fits and (earlier := self.before(self.first_onset))):
            return super().likely_sweeps()
        last = earlier[-1]
        rows = last.rows_before(self.first_onset)
        snr = last.matches(rows)[1] * self.outlook.expected[1]
        needed = last.heard()[3][rows - 1] * (FOUND_AT / max(snr, 0.01)) ** 2
        return round(0.5 * needed), round(2.5 * needed)

    def score(self, sums: Array, moments: Moments) -> Array:
        guided = super().score(sums, moments)
        if not self.fits:
            return guided
        chances, orders = self.outlook.expected[0].ravel(), self.waves.shape[2]
        best = np.argsort(-chances, kind="stable")[:_LIKELIEST_WAVES]
        filters = self.waves.reshape(-1, orders)[best] @ self.whitening[:, :orders].T
        weights = chances[best] * (1 - _UNMODELLED)
        rest = guided + np.float32(np.log(1 - weights.sum()))
        return log_sum(np.vstack([log_match(filters, np.log(weights), sums), rest]))

    def measure(self, moments: Moments) -> dict[str, float]:
        if not self.fits:
            return {}
        now = self.time_of(moments)
        earlier = self.before(now)
        if any(peer.rows_before(now) > peer.rows_before(self.first_onset) for peer in earlier):
            return {}
        decisions = [self.run.decisions.get(p.condition) for p in earlier if self.in_series(p)]
        matches, smallest = self.matches(moments.count)
        return self.outlook.fit(matches, smallest) | {
            "smallest_response_snr": smallest,
            "levels_before": len(decisions),
            "responses_before": sum(d is not None and d.decision == "present" for d in decisions),
        }
