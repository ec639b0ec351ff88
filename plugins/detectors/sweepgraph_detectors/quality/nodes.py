"""Stopping at a chosen quality."""

from collections.abc import Iterable

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from sweepgraph import Array, Decision, Sweeps, Volts
from sweepgraph_features import QUALITY_MEASURES, QualityNode, QualityTrack, quality_checkpoints
from sweepgraph_transforms import PairPolarities, reject_not_finite

from ..sequential.signflip import SignFlipTest
from ..sequential.statistic import Terms


class Target(BaseModel):
    """The quality to stop at. Every measure that is given must be met."""

    model_config = ConfigDict(extra="forbid")
    residual_noise: Volts | None = Field(default=None, gt=0)
    reproducibility: float | None = Field(default=None, gt=-1, le=1)
    phase_quality: float | None = Field(default=None, gt=0)

    def met_by(self, measures: dict[str, float]) -> bool:
        return all(
            measures[name] <= limit if name == "residual_noise" else measures[name] >= limit
            for name, limit in self
            if limit is not None
        )


class QualityStop(QualityNode):
    """Stops a condition once its quality reaches a ``target``, and reports ``quality_reached``.

    Good quality is no proof of a response: noise is reproducible now and then. So the decision is
    ``present`` only if the sign-flip test has shown one by then, at ``alpha``. Its input is a
    statistic of single sweeps, such as ``scan``. The quality is theirs, whatever their polarity.
    Only the test pairs opposite polarities, which cancels the stimulus artefact.
    """

    name = "quality_stop"
    accepts = Terms
    emits = Decision
    target: Target = Field(
        Target(residual_noise=1e-7, reproducibility=0.8),
        description="The most residual_noise (RMS, in volts), and the least reproducibility and "
        "phase_quality. Those given must all be met.",
    )
    min_sweeps: int = Field(200, ge=2, le=10**6, description="The fewest sweeps at which to stop.")
    max_sweeps: int = Field(
        2000, ge=2, le=10**6, description="The most sweeps, rejected ones included."
    )
    alpha: float = Field(0.01, ge=1e-4, le=0.5, description="The false-positive rate of present.")

    def check(self) -> None:
        if all(limit is None for _, limit in self.target):
            raise ValueError(f"the target needs at least one of: {', '.join(QUALITY_MEASURES)}")

    def start(self) -> None:
        self.track: QualityTrack | None = None
        self.rejected = self.stimuli = self.width = 0
        self.pairing = PairPolarities()
        self.pairing.run = self.run
        self.pairing.start()
        self.paired = False

    def process(self, message: Terms) -> Decision | None:
        before = self.track.sweeps if self.track else 0
        sweeps = reject_not_finite(message.sweeps.take(slice(self.max_sweeps - before)))
        phasors, statistic = self.phasors(sweeps), message.statistic
        if self.track is None:
            self.track = QualityTrack(
                phasors.shape[1], self.sigma, quality_checkpoints(self.min_sweeps)
            )
            self.test = SignFlipTest(
                self.alpha,
                self.max_sweeps,
                self.rng(),
                statistic.score,
                products=statistic.products,
                stop=("present",),
                objection=lambda sweeps: self.guards.reason(self.condition, sweeps, self.alpha),
            )
        track = self.track
        reached = any(map(self.target.met_by, track.add(sweeps, phasors)))
        used = slice(track.sweeps - before)
        self.add_to_test(sweeps.take(used), message.terms[used])
        self.stimuli += int(sweeps.counts[used].sum())
        self.rejected += int(np.count_nonzero(sweeps.rejected[used] != ""))
        # A stop that depends on the data may not spend what is left of alpha.
        return self.decide(spend=False) if reached or track.sweeps == self.max_sweeps else None

    def add_to_test(self, sweeps: Sweeps, terms: Array) -> None:
        if not terms.shape[1]:
            # A statistic gives no terms where no sweep is good.
            terms = np.zeros((len(sweeps), self.width))
        if not (width := terms.shape[1]):
            self.test.add(terms, np.zeros(len(terms)))
            return
        self.width = width
        rows = sweeps.replace(data=terms / np.maximum(sweeps.counts, 1)[:, None], window=None)
        self.paired |= not sweeps.counts.all()
        self.test_rows([rows] if self.paired else self.pairing.process(rows))

    def test_rows(self, parts: Iterable[Sweeps]) -> None:
        for rows in parts:
            self.test.add(rows.data[:, 0] * rows.counts[:, None], rows.counts * rows.good)

    def finish(self) -> Decision | None:
        return None if self.done else self.decide(spend=self.run.fixed_length)

    def decide(self, spend: bool) -> Decision:
        assert self.track is not None
        self.done = True
        self.test_rows(self.pairing.finish())
        self.test.finish(spend)
        measures, sweeps = self.track.measures(), self.track.sweeps
        # A few sub-averages can hold many sweeps.
        seen = max(sweeps, self.stimuli)
        enough = bool(measures) and seen >= min(self.min_sweeps, self.max_sweeps)
        reached = enough and self.target.met_by(measures)
        values = {f"stop_{name}": measures[name] for name in QUALITY_MEASURES if measures}
        return Decision(
            self.condition,
            "present" if self.test.decision == "present" else "inconclusive",
            sweeps,
            self.rejected,
            self.alpha,
            {"quality_reached": reached, **values},
            "stopped at the chosen quality" if reached else "the chosen quality was not reached",
        )
