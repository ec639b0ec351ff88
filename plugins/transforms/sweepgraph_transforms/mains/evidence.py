"""Whether the average of short sweeps is mains hum, a response, or both.

A sweep of one mains period can hold any waveform as a sum of harmonics, so hum cannot simply be
taken out of it. But hum goes on, and has few harmonics, while a response is brief. Each is a family
of Gaussian processes here, and their likelihoods are compared. The constants were tuned on
simulated hum, with the two real mice in view.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import scipy
from sweepgraph import Array

MAINS = (50.0, 60.0)
# An interval holds whole periods if the cosine of its phase passes this.
LOCKED = 0.995
_HIGHEST_HZ = 3000.0
_MOST_COSINES = 96
_DRIFT_HZ = 0.1
# Kinds of hum: its highest harmonic, 2 if it has odd ones only, and the power of the harmonic's
# number by which the amplitude falls.
_SPARSE = ((1, 1, 1), (3, 2, 1), (3, 1, 1), (5, 2, 1), (5, 1, 1), (9, 2, 1))
_RICH = ((7, 1, 1), (10, 1, 0.5), (15, 1, 1), (22, 1, 1), (60, 1, 1), (19, 2, 0.5), (60, 2, 1))
# Rich hum can mimic any response. So it counts only in an average that plainly hums: this part of
# its power lies below this frequency, and its size is this part of a single sweep's noise.
_PLAIN_SHARE, _PLAIN_HZ, _PLAIN_SIZE = 0.75, 400.0, 0.3
# Kinds of response: its centre and half its width, and how fast it varies, in units of the window.
_PLACES = ((0.2, 0.12), (0.45, 0.12), (0.7, 0.12), (0.4, 0.3))
_SMOOTHNESS = (0.12, 0.05, 0.02)
# The sizes that are tried for each, as the summed squared signal-to-noise.
_SIZES = np.geomspace(6, 6e9, 28)
_LEAST_SWEEPS = 4
# The log odds by which hum must beat both noise and a response. A faint human response is a slow
# step, much like hum. So unless the stimuli are known to be locked, hum under this part of a single
# sweep's noise must be beyond doubt.
_LIKELY, _BEYOND_DOUBT = 2.0, 10.0
_FAINT = 0.05
# A sweep with more than this multiple of the median power weighs less.
_KNEE = 3.0


@dataclass(frozen=True, eq=False)
class Layout:
    """The models for sweeps of one length. Each is terms × parts, with independent normal parts.

    Attributes:
        cosines: Samples × terms. The constant is not among them.
        low: How many of the terms are slow enough for the first harmonics.
        hum: For each mains frequency, the sparse kinds of hum and then the rich ones.
    """

    cosines: Array
    low: int
    hum: dict[float, list[Array]]
    responses: list[Array]


@dataclass(frozen=True)
class HumEvidence:
    """The log odds for ``hum`` against none, and for any response against hum alone."""

    hum: float
    response_too: float

    @property
    def beyond_doubt(self) -> bool:
        """Whether the hum is certain enough to warn of."""
        return self.hum > _BEYOND_DOUBT


@lru_cache(maxsize=8)
def layout(samples: int, window: int, sfreq: float) -> Layout:
    """For sweeps of so many samples, of which the first ``window`` may hold a response."""
    seconds = samples / sfreq
    count = min(round(2 * seconds * min(_HIGHEST_HZ, 0.45 * sfreq)), _MOST_COSINES)
    times = (np.arange(samples) + 0.5) / sfreq
    cosines = np.cos(np.pi * np.outer(times / seconds, np.arange(1, max(count, 2) + 1)))

    def hum(mains: float, top: int, step: int, fall: float) -> Array:
        numbers = np.arange(1, top + 1, step)
        numbers = numbers[(numbers == 1) | (numbers * mains < count / 2 / seconds)]
        phases = 2 * np.pi * np.outer(times - seconds / 2, numbers)
        waves = np.exp(1j * mains * phases) / numbers**fall
        return _compact(cosines.T @ np.hstack([waves, _DRIFT_HZ * phases * waves]).view(float))

    def response(centre: float, width: float, smoothness: float) -> Array:
        places, knots = np.arange(samples)[:, None] / window, np.arange(-0.2, 1.2, smoothness / 2)
        bumps = np.exp(-(((places - knots) / smoothness) ** 2))
        return np.asarray(bumps * np.exp(-0.5 * ((places - centre) / width) ** 2))

    waves = [response(*place, smoothness) for place, smoothness in product(_PLACES, _SMOOTHNESS)]
    # Before any filter, a response can leave a lasting step.
    steps = [response(*place, _SMOOTHNESS[1]).cumsum(axis=0) for place in _PLACES]

    return Layout(
        cosines,
        round(2 * seconds * _PLAIN_HZ),
        {mains: [hum(mains, *kind) for kind in _SPARSE + _RICH] for mains in MAINS},
        [_compact(cosines.T @ model) for model in waves + steps],
    )


def _compact(model: Array) -> Array:
    """The same covariance, from fewer parts."""
    directions, sizes, _ = np.linalg.svd(model, full_matrices=False)
    return np.asarray((directions * sizes)[:, sizes > 1e-4 * sizes[0]])


def weigh_hum(terms: Array, counts: Array, models: Layout, locked: bool) -> HumEvidence | None:
    """The evidence in sweeps × channels × terms; None if hum is not likely.

    ``locked`` says that the stimuli are known to keep step with the mains. Of several channels, the
    evidence is that of the one with most hum, and of the clearest response.
    """
    if len(terms) < _LEAST_SWEEPS:
        return None
    averages = [_average(channel, counts) for channel in terms.astype(float).swapaxes(0, 1)]
    found = [_weigh(average, models, locked) for average in averages if average]
    if not (humming := [evidence for evidence in found if evidence]):
        return None
    response = max(evidence.response_too for evidence in humming) - np.log(len(humming))
    return HumEvidence(max(evidence.hum for evidence in humming), float(response))


@dataclass(frozen=True, eq=False)
class _Average:
    """The ``mean`` of the terms, the matrix that whitens its noise, and a sweep's noise power."""

    mean: Array
    white: Array
    noise: float

    def hums_plainly(self, low: int) -> bool:
        slow, whole = np.sum(self.mean[:low] ** 2), np.sum(self.mean**2)
        return bool(slow > max(_PLAIN_SHARE * whole, _PLAIN_SIZE**2 * self.noise))


def _average(terms: Array, counts: Array) -> _Average | None:
    power = counts * np.sum((terms - np.median(terms, axis=0)) ** 2, axis=1)
    if not (knee := _KNEE * np.median(power)):
        return None
    weights = counts * knee / np.maximum(power, knee)
    mean = weights @ terms / weights.sum()
    residuals = (terms - mean) * (weights / weights.sum())[:, None]
    rows, size = terms.shape
    covariance = residuals.T @ residuals * rows / (rows - 1)
    # Few sweeps tell only the rough spectrum.
    own = np.diag(covariance)
    spectrum = np.maximum(scipy.ndimage.uniform_filter1d(own, 5), own) + 1e-9 * own.max()
    own_share = rows / (rows + 3 * size)
    lower = np.linalg.cholesky(own_share * covariance + (1 - own_share) * np.diag(spectrum))
    return _Average(mean, np.linalg.inv(lower), float(np.median(power)))


def _weigh(found: _Average, models: Layout, locked: bool) -> HumEvidence | None:
    faint = np.sum(found.mean**2) < _FAINT**2 * found.noise
    odds = 0 if locked else _BEYOND_DOUBT if faint else _LIKELY
    white, average, plain = found.white, found.white @ found.mean, found.hums_plainly(models.low)
    fits = {
        mains: [_Fit(average, white @ model) for model in kinds[: None if plain else len(_SPARSE)]]
        for mains, kinds in models.hum.items()
    }
    hum = log_mean([fit.log_ratio for kinds in fits.values() for fit in kinds])
    if hum < odds:
        return None
    responses = [white @ model for model in models.responses]
    alone = [_Fit(average, model).log_ratio for model in responses]
    response = log_mean(alone)
    if hum - response < odds and not plain:
        return None
    mains = max(fits, key=lambda mains: max(fit.log_ratio for fit in fits[mains]))
    best = max(fits[mains], key=lambda fit: fit.log_ratio)
    # A response can make sparse hum look rich, so each sparse kind is tried beside it too.
    kinds = dict.fromkeys([best, *fits[mains][: len(_SPARSE)]])
    both = -np.inf
    # The likeliest responses come first, since the sum is needed only until it is beyond doubt.
    for model, fit in product([responses[i] for i in np.argsort(alone)[::-1]], kinds):
        if max(both, response) > best.log_ratio + _BEYOND_DOUBT:
            break
        own = fit.log_ratio + _Fit(fit.without(average), fit.without(model)).log_ratio
        both = np.logaddexp(both, own - np.log(len(kinds) * len(responses)))
    return HumEvidence(hum - max(response, 0), max(both, response) - best.log_ratio)


class _Fit:
    """A model's log likelihood ratio against white noise alone, averaged over its sizes."""

    def __init__(self, average: Array, model: Array) -> None:
        powers, mixing = scipy.linalg.lapack.dsyev(model.T @ model)[:2]
        kept = powers > 1e-12 * powers[-1]
        self.directions = model @ mixing[:, kept] / np.sqrt(powers[kept])
        snr = np.outer(_SIZES, powers[kept] / powers.sum())
        logs = (snr / (1 + snr) @ (average @ self.directions) ** 2 - np.log1p(snr).sum(axis=1)) / 2
        self.log_ratio = log_mean(logs)
        self.snr = snr[logs.argmax()]

    def without(self, values: Array) -> Array:
        """Whiten once more, counting this model at its likeliest size as noise."""
        removed = self.directions * (1 - 1 / np.sqrt(1 + self.snr))
        return np.asarray(values - removed @ (self.directions.T @ values))


def log_mean(logs: Array | list[float]) -> float:
    """The logarithm of the mean of some values, given their logarithms."""
    return float(np.logaddexp.reduce(logs) - np.log(len(logs)))
