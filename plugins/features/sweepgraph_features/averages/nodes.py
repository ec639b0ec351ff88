"""Averages, and the single sweeps behind them."""

import math
from typing import Literal

import numpy as np
from pydantic import Field
from sweepgraph import Array, Node, Sweeps

from .accumulating import RunningAverage, noise_weights


class Average(Node):
    """Averages all good sweeps of each condition, and emits the average at the end.

    It reports ``amplitude`` (peak to trough) and ``residual_noise`` (RMS) within the window, and
    traces ``average`` with its A/B halves.
    """

    name = "average"
    emits = Sweeps
    weighting: Literal["plain", "noise"] = Field(
        "plain",
        description="Weigh a row by the sweeps that it holds, or by one over its variance. The "
        "latter resists artefacts, but shrinks a response that is as large as the noise.",
    )
    output: Literal["mean", "plus_minus", "ab"] = Field(
        "mean", description="What to emit: the average, the ± average, or the two rows A and B."
    )

    def start(self) -> None:
        self.average: RunningAverage | None = None
        self.stimuli = self.rejected = 0

    def process(self, sweeps: Sweeps) -> None:
        self.rejected += int((sweeps.rejected != "").sum())
        self.add(sweeps)
        if self.run.watched and self.average and self.average.sweeps:
            self.publish(self.average)

    def add(self, sweeps: Sweeps) -> None:
        good = sweeps.good & np.isfinite(sweeps.data).all(axis=(1, 2))
        if not good.any():
            return
        data = sweeps.data if good.all() else sweeps.data[good]
        if self.average is None:
            self.average, self.like = RunningAverage(data.shape[1:]), sweeps.take(np.array([0]))
        weights = noise_weights(data) if self.weighting == "noise" else sweeps.counts[good]
        self.average.add(data[weights > 0] if not weights.all() else data, weights[weights > 0])
        self.stimuli += int(sweeps.counts[good].sum())

    def publish(self, average: RunningAverage) -> None:
        like, (a, b) = self.like, average.halves
        mean, times, span = average.mean, like.times, like.span
        inside, known = mean[:, span], average.sweeps > 1
        self.report(
            residual_noise=math.sqrt(average.variance[:, span].mean()) if known else math.nan,
            amplitude=float((inside.max(axis=1) - inside.min(axis=1)).max()),
        )
        self.trace(
            "average",
            times=times,
            window=(times[span.start], times[span.stop - 1]),
            channels=like.channels,
            mean=mean,
            a=a,
            b=b,
            sweeps=self.stimuli,
            rejected=self.rejected,
        )

    def finish(self) -> Sweeps | None:
        if (average := self.average) is None or not average.sweeps:
            return None
        self.publish(average)
        if self.output == "ab":
            rows = average.halves
        else:
            rows = (average.mean if self.output == "mean" else average.plus_minus)[None]
        return self.like.replace(
            data=rows,
            labels={name: np.array([value] * len(rows)) for name, value in self.condition.items()},
            counts=np.full(len(rows), max(self.stimuli // len(rows), 1)),
            rejected=np.where(np.isfinite(rows).all(axis=(1, 2)), "", "too few sweeps"),
            onsets=None,
        )


class SweepImage(Node):
    """Traces ``sweep_image``: the first channel of the first good sweeps, for a picture of them."""

    name = "sweep_image"
    sweeps: int = Field(
        200, ge=1, le=10**4, description="How many sweeps to keep for each condition."
    )

    def start(self) -> None:
        self.rows: list[Array] = []

    def process(self, sweeps: Sweeps) -> None:
        # Four samples to a period of the highest frequency are plenty for a picture.
        step = max(int(sweeps.sfreq / (4 * sweeps.band[1])), 1) if sweeps.band else 1
        kept = slice(sweeps.span.start, sweeps.span.stop, step)
        self.times = sweeps.times[kept]
        rows = np.flatnonzero(sweeps.good)[: self.sweeps - len(self.rows)]
        self.rows.extend(sweeps.data[rows, 0, kept].astype(np.float32))
        self.done = len(self.rows) == self.sweeps

    def finish(self) -> None:
        if self.rows:
            self.trace("sweep_image", times=self.times, sweeps=self.rows)
