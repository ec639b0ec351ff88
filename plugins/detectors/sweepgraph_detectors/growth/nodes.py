"""The statistic ``growth``."""

import itertools
import math
from functools import cached_property

import numpy as np
from pydantic import Field
from sweepgraph import Agenda, Array, Sweeps, Volts

from ..guided.nodes import Guided
from ..guided.templates import FOUND_AT, log_match
from ..scan.nodes import whitening
from ..scan.priors import log_sum
from ..sequential.correlation import response_sizes, variance_inflation
from ..sequential.scores import Moments
from ..sequential.statistic import Terms
from .curves import curves_between
from .outlook import Outlook
from .sizes import Level, waves

# Chosen: the part of the mixture that is left to `guided`, for a response unlike the model's.
_UNMODELLED = 0.25
_LIKELIEST_WAVES = 64
# Without a smallest response, or true volts, the usual one is taken to show in so many stimuli.
_USUAL_STIMULI = 1000
# Chosen: other trains count up to so many seconds before a level began. Their sweeps have then
# arrived, however the recording is cut into chunks.
_SETTLED = 0.25


class Growth(Guided):
    """``guided``, which also fits how the response grows with level. It is for the audiogram.

    It measures one brief wave in the first channel, and weighs all the growth curves that could lie
    behind its sizes. It learns the wave's shape and latency from the subject's other levels,
    frequencies and ears. That steers the test and cannot change its ``alpha``. A series' levels
    must come one after another: if they take turns, it fits nothing.

    Its values are for the protocol ``growth_search``. The response begins at ``onset_level``, with
    the standard error ``onset_error`` and a 90% interval from ``onset_lower`` to ``onset_upper``.
    It is half-maximal at ``half_size_level``. ``log_bayes_factor`` weighs a response in the series
    against none. ``best_level`` would tell most, and ``level_worth`` is what this one tells as a
    part of that.
    """

    name = "growth"
    learn_sweeps: int = Field(
        20000, ge=10, le=10**5, description="The most sweeps of each level to learn from."
    )
    usual_response: Volts = Field(
        2.4e-7, gt=0, description="The wave's usual size at loud levels, peak to trough in volts."
    )

    def start(self) -> None:
        super().start()
        self.probes: list[Array] = []  # of the same sweeps as ``parts``
        self.measured: tuple[int, Level | None] = 0, None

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
        # Without onsets, only a closed loop makes it sure that levels come one after another.
        timed = not (math.isnan(self.first_onset) and self.run.fixed_length)
        return self.live and bool(self.parts) and timed

    def rows_before(self, time: float) -> int:
        """The good sweeps before a time, or all of them if that is unknown."""
        return int(np.sum(~(self.heard()[2] >= time))) if self.parts else 0

    def relatives(self) -> list["Growth"]:
        """The other levels of this subject and stimulus, in the order in which they began."""
        family = self.condition.without("level", "frequency", "ear")
        peers = list(self.peers.values())
        if math.isnan(self.first_onset):
            peers = list(itertools.takewhile(lambda peer: peer is not self, peers))
        return [
            peer
            for peer in peers
            if isinstance(peer, Growth) and peer is not self and peer.parts
            if peer.condition.without("level", "frequency", "ear") == family
        ]

    @cached_property
    def outlook(self) -> Outlook:
        """What the earlier levels say of this one."""
        assert self.level is not None
        own, series = self.condition.series, {self.condition.series: list[Level]()}
        for peer in self.relatives():
            until = self.first_onset - (0 if peer.condition.series == own else _SETTLED)
            if level := peer.level_of(peer.rows_before(until)):
                series.setdefault(peer.condition.series, []).append(level)
        earlier = series.pop(own)
        others = [series[name] for name in sorted(series, key=lambda name: name.sort_key())]
        agenda = self.run.protocol.agenda() if self.run.protocol else Agenda()
        return Outlook(curves_between(*agenda.levels), self.level, self.slope, earlier, others)

    def level_of(self, rows: int) -> Level | None:
        """What the first good sweeps show. None if there are none, or if they may be hum."""
        if rows and rows != self.measured[0]:
            self.measured = rows, self._level_of(rows)
        return self.measured[1] if rows else None

    def _level_of(self, rows: int) -> Level | None:
        assert self.level is not None
        if not (own := self.lesson(self, rows)):
            return None
        terms = own.terms.astype(float)
        products = terms.T @ terms
        white = whitening(Moments(len(terms), np.diag(products), products))
        usual = FOUND_AT * math.sqrt(own.counts.sum() / _USUAL_STIMULI)
        if self.probes and self.smallest_response:
            self.probes = [np.concatenate(self.probes)]
            smallest = np.linalg.norm(self.probes[0][:rows].sum(axis=0, dtype=float) @ white)
            usual = float(smallest) * self.usual_response / self.smallest_response
        # Each match is measured against its own spread, so that noise alone gives an SD of 1.
        first = white[:, : self.waves.shape[2]]
        variances = np.sum(self.waves @ (first.T @ products @ first) * self.waves, axis=-1)
        shared = math.sqrt(variance_inflation(terms, response_sizes(own.counts)))
        matches = self.waves @ (terms.sum(axis=0) @ first) / np.sqrt(np.maximum(variances, 1e-30))
        return Level(self.level, matches / shared, max(usual / shared, 1e-6), self.slope)

    def score(self, sums: Array, moments: Moments) -> Array:
        guided = super().score(sums, moments)
        if not self.fits:
            return guided
        chances, orders = self.outlook.waves.ravel(), self.waves.shape[2]
        best = np.argsort(-chances, kind="stable")[:_LIKELIEST_WAVES]
        filters = self.waves.reshape(-1, orders)[best] @ self.whitening[:, :orders].T
        weights = np.maximum(chances[best], 1e-30) * (1 - _UNMODELLED)
        rest = guided + np.float32(np.log(1 - weights.sum()))
        return log_sum(np.vstack([log_match(filters, np.log(weights), sums), rest]))

    def measure(self, moments: Moments) -> dict[str, float]:
        if not self.fits:
            return {}
        now, series = self.time_of(moments), self.condition.series
        siblings = (peer for peer in self.relatives() if peer.condition.series == series)
        if any(peer.rows_before(now) > peer.rows_before(self.first_onset) for peer in siblings):
            return {}
        if not (own := self.level_of(min(moments.count, len(self.heard()[0])))):
            return {}
        values, evidence = self.outlook.fit(own)
        self.report(onset_level=values["onset_level"], onset_error=values["onset_error"])
        levels = {name: evidence.pop(name) for name in ("levels", "curve_levels")}
        volts = {name: sizes * self.usual_response for name, sizes in evidence.items()}
        self.trace("sizes", series, **levels, **volts, in_volts=bool(self.probes))
        return values
