"""The statistic ``scan``."""

import numpy as np
from sweepgraph import Array, Sweeps

from ..sequential.scores import Moments
from ..sequential.statistic import Statistic, analysis_band
from .priors import log_ratio, mixture
from .weighting import UsualPower, octaves, weigh

# Tuned on the two real mice: the identity weighs as much as this many sweeps for each term.
_PRIOR_SWEEPS = 8


def whitening(moments: Moments) -> Array:
    """A matrix that makes the sums' noise white. The fewer the sweeps, the less it decorrelates."""
    assert moments.products is not None
    # A real response would be part of these moments about zero, so a made-up one must be too.
    products = moments.products + np.outer(moments.added, moments.added) / moments.count
    spread = np.sqrt(np.maximum(np.diag(products), 1e-30))
    size = len(spread)
    shrinkage = max(1 / (1 + moments.count / (_PRIOR_SWEEPS * size)), 1e-3)
    powers, vectors = np.linalg.eigh(products / np.outer(spread, spread))
    # What lies beyond the reach of chance (the Marchenko-Pastur edge), such as hum, is not shrunk.
    # Among the first sweeps, though, that would be a large response itself.
    beyond = np.maximum(powers - (1 + np.sqrt(size / moments.count)) ** 2, 0)
    beyond *= moments.count > 2 * size
    powers = (1 - shrinkage) * powers + shrinkage * (1 + beyond)
    return np.asarray((vectors / np.sqrt(powers)) @ vectors.T / spread[:, None])


class Scan(Statistic):
    """A search for a response in any region of time and frequency.

    Each part of a sweep is weighed by the noise around it, so a heartbeat costs only what it
    covers. The sum is whitened, and the score is the log of its likelihood ratio, averaged over
    the regions in which a response may lie.
    """

    name = "scan"
    margins = True
    products = True

    def start(self) -> None:
        self.usual_power = UsualPower()
        self.whitened_for: tuple[int, float] | None = None

    def design(self, sweeps: Sweeps) -> None:
        low, high = (edge / sweeps.sfreq for edge in analysis_band(sweeps))
        span = sweeps.span
        length = span.stop - span.start
        self.bank = octaves(sweeps.data.shape[2], span.start, span.stop, low, high)
        place, frequency = self.expected(sweeps)
        cycles = frequency * length / sweeps.sfreq
        self.prior = mixture(self.bank.split.shape[2], low * length, high * length, place, cycles)

    def terms(self, sweeps: Sweeps) -> Array:
        self.design(sweeps)
        self.bands = self.bank(sweeps.data)
        self.usual = self.usual_power(self.bands)
        return self.terms_of(self.bands)

    def probed_terms(self, sweeps: Sweeps, probe: Array) -> Array:
        return self.terms_of(self.bands + self.bank(probe))

    def terms_of(self, bands: Array) -> Array:
        weighed = weigh(bands, self.usual, self.bank)
        return np.asarray(weighed.reshape(-1, weighed.shape[-1]) @ self.prior.basis).reshape(
            len(bands), -1
        )

    def score(self, sums: Array, moments: Moments) -> Array:
        if self.whitened_for != (key := (moments.count, float(np.sum(moments.added)))):
            self.whitening, self.whitened_for = whitening(moments), key
        return log_ratio(self.prior, sums, self.whitening)
