"""The statistic ``guided``."""

import math

import numpy as np
from pydantic import Field
from sweepgraph import Array, LevelSeries, Seconds, Sweeps

from ..scan.nodes import Scan
from ..sequential.scores import Moments
from ..sequential.statistic import Terms
from .shapes import grid, waveform
from .templates import Louder, Template, learn

# Tuned on the two real mice and on simulated adults: the growth of latency, as a part of the window
# for each dB.
_USUAL_SLOPE = 0.004
_HUM_ALPHA = 0.01


class Guided(Scan):
    """``scan``, guided by the louder levels of the same series. It is the default for the ABR.

    It follows the response down from the loudest level, and looks for that shape, somewhat later.
    The louder levels are independent of this one's sweeps, so the test keeps its ``alpha``. Where
    none of them shows a response, it is ``scan``. It reports the nearest as ``template_level``.

    On a file the levels may come in any order, so their tests wait for its end. In a live run, or
    under a protocol, each test uses what has been heard so far.
    """

    name = "guided"
    learn_sweeps: int = Field(
        4000, ge=10, le=10**5, description="The most sweeps of each level to learn from."
    )
    latency_shift: Seconds | None = Field(
        None,
        ge=0,
        description="How much later the response usually is 10 dB down, in seconds. If null, 4% of "
        "the window.",
    )

    def start(self) -> None:
        super().start()
        self.level = self.condition.level
        self.live = not self.run.fixed_length or self.run.protocol is not None
        # A level is learnt from even after its own test has ended.
        self.on_demand = self.level is None
        self.waiting = self.level is not None and not self.live
        self.sweeps, self.first_onset = 0, math.nan
        # Of each good sweep: its terms, count, onset, and number among all sweeps.
        self.parts: list[tuple[Array, ...]] = []
        self.template: Template | None = None
        self.learnt_from: list[tuple[Guided, int]] = []

    def process(self, sweeps: Sweeps) -> Terms:
        found = super().process(sweeps)
        if not self.on_demand and len(sweeps):
            if not self.sweeps:
                self.design(sweeps)
                self.first_onset = float(sweeps.onsets[0])
                self.window = sweeps.times[sweeps.span][[0, -1]]
            rows = np.flatnonzero(found.sweeps.good[: self.learn_sweeps - self.sweeps])
            if len(rows):
                self.keep(found, rows)
            self.sweeps += len(sweeps)
            self.on_demand = self.sweeps >= self.learn_sweeps
        return found

    def keep(self, found: Terms, rows: Array) -> None:
        terms, sweeps = found.terms[rows].astype(np.float32), found.sweeps
        self.parts.append((terms, sweeps.counts[rows], sweeps.onsets[rows], self.sweeps + rows + 1))

    def finish(self) -> None:
        self.waiting = False

    def likely_sweeps(self) -> tuple[float, float] | None:
        template = self.template_at(self.first_onset)
        return template.likely_sweeps if template else None

    def score(self, sums: Array, moments: Moments) -> Array:
        template = self.template_at(self.time_of(moments))
        if template is None:
            return super().score(sums, moments)
        if self.whitened_for != (key := (moments.count, float(np.sum(moments.added)))):
            self.whitening, self.whitened_for = template.whitening(moments), key
            if not np.any(moments.added):
                self.show(template, sums[0])
        return template.log_ratio(self.prior, sums, self.whitening)

    def heard(self) -> tuple[Array, ...]:
        if len(self.parts) > 1:
            self.parts = [tuple(map(np.concatenate, zip(*self.parts, strict=True)))]
        return self.parts[0]

    def time_of(self, moments: Moments) -> float:
        """The onset of the latest sweep that the test has summed."""
        onsets = self.heard()[2] if self.parts else [self.first_onset]
        return float(onsets[min(moments.count, len(onsets)) - 1])

    @property
    def slope(self) -> float:
        """The usual growth of latency, as a part of the window for each dB."""
        length = float(np.ptp(self.window))
        return _USUAL_SLOPE if self.latency_shift is None else self.latency_shift / 10 / length

    def louder(self, time: float) -> list[tuple["Guided", int]]:
        """The louder levels of this series, loudest first, and their good sweeps up to a time."""
        peers = list(self.peers.values())
        if self.live and math.isnan(self.first_onset) and self in peers:
            # Without onsets, only the order in which the levels began is known.
            peers = peers[: peers.index(self)]
        own = self.condition.series
        alike = (
            p for p in peers if isinstance(p, Guided) and p.parts and p.condition.series == own
        )
        sources = []
        for level, peer in LevelSeries.group(alike).get(own, {}).items():
            if self.level is None or level <= self.level:
                break
            later = peer.heard()[2] >= time if self.live else False
            if rows := len(peer.heard()[2]) - int(np.sum(later)):
                sources.append((peer, rows))
        return sources

    def template_at(self, time: float) -> Template | None:
        """What the louder levels have taught by a time in the recording."""
        if self.waiting or not self.sweeps:
            return None
        # In a file, the louder levels are complete before any test starts.
        settled = not self.live and self.learnt_from
        sources = self.learnt_from if settled else self.louder(time)
        if sources != self.learnt_from:
            self.learnt_from = sources
            levels = (self.lesson(peer, rows) for peer, rows in sources)
            self.template = learn([level for level in levels if level], self.prior, self.slope)
        return self.template

    def lesson(self, peer: "Guided", rows: int) -> Louder | None:
        """A level's first good sweeps, unless its window differs or it may be hum."""
        assert self.level is not None
        assert peer.level is not None
        terms, counts, _, numbers = (values[:rows] for values in peer.heard())
        alike = peer.prior.directions.shape[0] == self.prior.directions.shape[0]
        if not alike or self.guards.reason(peer.condition, int(numbers[-1]), _HUM_ALPHA):
            return None
        return Louder(peer.level - self.level, terms, counts, int(numbers[-1]))

    def show(self, template: Template, total: Array) -> None:
        """Keep the template at its best delay, and this level's sum, for the report."""
        assert self.level is not None
        orders = len(self.prior.directions)
        shapes, own = template.shapes @ self.whitening, total @ self.whitening
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
        best = shapes[np.argmax(3 * shapes @ own + template.log_weights)]
        self.report(template_level=self.level + template.gap)
        self.trace(
            "template",
            times=self.window[0] + grid(orders) * np.ptp(self.window),
            template=waveform(best.reshape(-1, orders)),
            own=waveform(own.reshape(-1, orders)),
        )
