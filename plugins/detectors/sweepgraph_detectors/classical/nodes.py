"""The classical statistics."""

import numpy as np
from pydantic import Field
from sweepgraph import Array, Sweeps

from ..sequential.scores import Moments
from ..sequential.statistic import Statistic, analysis_band
from .tiles import centred_phasors, tiles


class Fsp(Statistic):
    """Fsp (Elberling and Don 1984): the average's variance over time, over that of its noise.

    The noise is the variance across sweeps at a single point, or at several for Fmp, over N.
    """

    name = "fsp"
    points: int = Field(
        1, ge=1, le=1000, description="How many points give the noise; more than 1 for Fmp."
    )

    def terms(self, sweeps: Sweeps) -> Array:
        # Four samples to a period of the highest frequency give the same variance as all of them.
        step = max(int(sweeps.sfreq / (4 * analysis_band(sweeps)[1])), 1) if sweeps.band else 1
        data = sweeps.data[..., ::step]
        channels, samples = data.shape[1:]
        points = ((np.arange(self.points) + 0.5) * samples / self.points).astype(int)
        self.columns = (np.arange(channels)[:, None] * samples + points).ravel()
        return np.asarray(data - data.mean(axis=2, keepdims=True))

    def score(self, sums: Array, moments: Moments) -> Array:
        n, squares = moments.count, moments.squares[self.columns].mean()
        points = (sums - moments.added)[:, self.columns].astype(float)
        spread = squares - (points**2).mean(axis=1) / n
        noise = np.maximum(spread, 1e-4 * squares or np.inf) / (n - 1)
        return np.asarray(np.einsum("bd,bd->b", sums, sums) / sums.shape[1] / n / noise)


class Hotelling(Statistic):
    """Hotelling's T² on the means of equal time bins (Chesnaye et al. 2018).

    Each sweep's mean is taken out first. It needs more sweeps than bins.
    """

    name = "hotelling"
    products = True
    bins: int | None = Field(
        None,
        ge=2,
        le=200,
        description="The number of bins. If null, 25; or 9 in a window of 100 ms or more.",
    )

    def terms(self, sweeps: Sweeps) -> Array:
        samples = sweeps.data.shape[2]
        bins = min(self.bins or (25 if samples / sweeps.sfreq < 0.1 else 9), samples)
        edges = np.linspace(0, samples, bins + 1).round().astype(int)
        means = np.add.reduceat(sweeps.data, edges[:-1], axis=2) / np.diff(edges)
        return np.asarray(means - means.mean(axis=2, keepdims=True))

    def score(self, sums: Array, moments: Moments) -> Array:
        assert moments.products is not None
        powers, directions = np.linalg.eigh(moments.products)
        kept = powers > 1e-9 * powers[-1]
        n = moments.count
        if kept.sum() >= n:
            return np.zeros(len(sums))
        whitening = (directions[:, kept] / np.sqrt(powers[kept])).astype(sums.dtype)
        white = sums @ whitening
        own = (sums - moments.added) @ whitening if np.any(moments.added) else white
        # Whitening about zero is the same for all null draws. The Sherman-Morrison formula then
        # takes each draw's own mean out of its covariance.
        rest = np.maximum(n - np.vecdot(own, own), 1e-3 * n)
        return np.asarray(
            (np.vecdot(white, white) + np.vecdot(white, own) ** 2 / rest) * (1 - 1 / n)
        )


class Phase(Statistic):
    """Phase locking: the energy of summed unit phasors, in a few bands and over the window.

    An artefact counts no more than any other sweep.
    """

    name = "phase"
    margins = True
    bands: int = Field(3, ge=1, le=12, description="How many bands divide the pass band.")

    def terms(self, sweeps: Sweeps) -> Array:
        low, high = (edge / sweeps.sfreq for edge in analysis_band(sweeps))
        span = sweeps.span
        bands = tiles(sweeps.data.shape[2], span.start, span.stop, low, high, self.bands)
        return np.concatenate([centred_phasors(sweeps.data, atoms) for atoms in bands], axis=1)
