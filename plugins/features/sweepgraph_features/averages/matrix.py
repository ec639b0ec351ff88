"""The sweeps of a condition as a picture."""

from typing import Literal

import numpy as np
from pydantic import Field
from sweepgraph import Node, Sweeps

from .accumulating import RunningAverage


class SweepMatrix(Node):
    """Keeps the means of successive sweeps and two half averages, for the report's picture of them.

    That is the single sweep matrix of Corona-Strauss (2009), Figures 3.1 and 3.7. It uses the first
    channel, and traces ``sweep_matrix``.
    """

    name = "sweep_matrix"
    block: int = Field(
        75, ge=1, le=10**6, description="How many good sweeps are averaged into one line."
    )
    lines: int = Field(
        200, ge=1, le=10**4, description="The most lines. Later sweeps are left out."
    )
    shows: Literal["recorded", "adjusted"] = Field(
        "recorded",
        description="Say adjusted after `adjust_phase`. The trace is then `adjusted_matrix`, which "
        "the report draws beside the recorded sweeps.",
    )

    def start(self) -> None:
        self.like: Sweeps | None = None
        self.stimuli = 0

    def process(self, sweeps: Sweeps) -> None:
        sweeps = sweeps.cropped()
        good = sweeps.good & np.isfinite(sweeps.data[:, 0]).all(axis=1)
        data, counts = sweeps.data[good, 0], sweeps.counts[good]
        if not len(data):
            return
        if self.like is None:
            self.like = sweeps.take(np.flatnonzero(good)[:1])
            self.average = RunningAverage(data.shape[1:])
            self.sums, self.weights = np.zeros((self.lines, data.shape[1])), np.zeros(self.lines)
        lines = (self.stimuli + counts.cumsum() - counts) // self.block
        kept = lines < self.lines
        self.stimuli, self.done = self.stimuli + int(counts.sum()), not kept.all()
        np.add.at(self.sums, lines[kept], data[kept] * counts[kept, None])
        np.add.at(self.weights, lines[kept], counts[kept])
        self.average.add(data[kept], counts[kept])

    def finish(self) -> None:
        if self.like is None:
            return
        # A last line of a few sweeps would be far noisier than the others.
        full = self.weights >= min(self.block, self.weights.max()) / 2
        duration = np.nan_to_num(float(self.like.labels.get("duration", [0])[0] or 0))
        a, b = self.average.halves
        self.trace(
            "sweep_matrix" if self.shows == "recorded" else "adjusted_matrix",
            times=self.like.times,
            lines=(self.sums[full] / self.weights[full, None]).astype(np.float32),
            a=a,
            b=b,
            duration=duration,
        )
