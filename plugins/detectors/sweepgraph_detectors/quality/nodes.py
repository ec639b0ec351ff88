"""Stopping at a chosen quality."""

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from sweepgraph import Decision, Volts
from sweepgraph_features import QUALITY_MEASURES, QualityNode, QualityTrack, quality_checkpoints
from sweepgraph_transforms import reject_not_finite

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
    statistic, such as ``scan``.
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
        self.rejected = self.stimuli = 0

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
            )
        track = self.track
        reached = any(map(self.target.met_by, track.add(sweeps, phasors)))
        used = slice(track.sweeps - before)
        self.test.add(message.terms[used], (sweeps.counts * sweeps.good)[used])
        self.stimuli += int(sweeps.counts[used].sum())
        self.rejected += int(np.count_nonzero(sweeps.rejected[used] != ""))
        # A stop that depends on the data may not spend what is left of alpha.
        return self.decide(spend=False) if reached or track.sweeps == self.max_sweeps else None

    def finish(self) -> Decision | None:
        return None if self.done else self.decide(spend=self.run.fixed_length)

    def decide(self, spend: bool) -> Decision:
        assert self.track is not None
        self.done = True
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
