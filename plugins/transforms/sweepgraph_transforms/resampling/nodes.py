"""Resampling as a node."""

from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field
from sweepgraph import Hertz, Node, Sweeps

from .interpolation import interpolator


@lru_cache(maxsize=8)
def _interpolator(samples: int, start: float, step: float, count: int) -> Any:
    return interpolator(samples, start + step * np.arange(count), min(1 / step, 1))


class Resample(Node):
    """Brings sweeps to another sampling rate. The stimulus stays at time 0, exactly on a sample."""

    name = "resample"
    emits = Sweeps
    per_condition = False
    sfreq: Hertz = Field(gt=0, le=1e6, description="The new sampling rate, in Hz.")
    samples: int | None = Field(
        None,
        ge=3,
        le=10**6,
        description="If given, exactly so many samples from the window's start, and no margins. "
        "A sweep that is too short is mirrored.",
    )

    def process(self, sweeps: Sweeps) -> Sweeps:
        held, window = sweeps.data.shape[2], sweeps.window
        if self.samples:
            first, count = round((window[0] if window else sweeps.tmin) * self.sfreq), self.samples
            window = None
        else:
            first, last = (round(time * self.sfreq) for time in sweeps.times[[0, -1]])
            count = last - first + 1
        tmin, step = first / self.sfreq, sweeps.sfreq / self.sfreq
        matrix = _interpolator(held, (tmin - sweeps.tmin) * sweeps.sfreq, step, count)
        data = (matrix @ sweeps.data.reshape(-1, held).T).T.reshape(*sweeps.data.shape[:2], count)
        return sweeps.replace(data=data, sfreq=self.sfreq, tmin=tmin, window=window)
