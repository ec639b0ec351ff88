"""Following a response down a series of averages, as a reader does, at any scale.

The constants were tuned on the real series of mice and chinchillas, but not on the person's.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy
from sweepgraph import Array

# The louder levels count half as much with each step, since the response changes its shape.
_MEMORY = 0.5
# Whitening lifts no frequency whose noise is under this part of the strongest: those are filtered.
_NOISE_FLOOR = 0.05
# One level's vote is at most this, in standard errors, so that no single trace decides.
_FULL_VOTE = 1.5
# The logarithm of the power of noise differs by about this much between averages of one series.
_POWER_SPREAD = 0.35
_DELAYS = 18
# The evidence above which a level votes for a response.
CRITERION = 2.6


def follow_down(
    rows: Sequence[Array], weights: Sequence[Array], levels: Array, sfreq: float, delay: float
) -> Array:
    """Match each level with those above it: how many standard errors each stands out from noise.

    ``rows`` holds each level's averages (rows × samples), loudest first. The match is a correlation
    after whitening, at the best delay up to ``delay`` seconds for 5 dB, as Fisher's z. The loudest
    level has none above, so its power against the noise speaks for it, or its two halves' match.
    """
    size = 2 * rows[0].shape[1]
    spectra = np.split(
        spectra_of(np.concatenate(rows)), np.cumsum([len(x) for x in rows[:-1]], dtype=int)
    )
    means = np.array([w @ x / w.sum() for x, w in zip(spectra, weights, strict=True)])
    differences = [(x[::2].mean(0) - x[1::2].mean(0)) / 2 for x in spectra if len(x) > 1]
    quietest = np.argsort(_power(means))[: max(len(means) // 3, 2)]
    noise = noise_spectrum(np.array([*means[quietest], *differences]))
    white = whitening(noise)
    means, noise = means * white, noise * white**2
    power = _power(means)

    z = [np.log(power[0] / np.median(power[1:])) / _POWER_SPREAD if len(means) > 2 else 0.0]
    if len(top := spectra[0] * white) > 1:
        z[0] = max(z[0], _match(top[::2].mean(0)[None], top[1::2].mean(0), noise)[0])
    template = means[0]
    for above, level in enumerate(range(1, len(means))):
        # Latency grows a little less than in proportion to the step.
        most = delay * ((levels[above] - levels[level]) / 5) ** 0.8
        delayed = template * _delaying(size, sfreq, -delay / 7, most)
        found, best = _match(delayed, means[level], noise)
        z.append(found)
        # A response falls with level, so what is larger than the trace above is an artefact.
        largest = min(power[level], power[above])
        template = means[level] * np.sqrt(largest / power[level]) + _MEMORY * delayed[best]
    return np.array(z)


@lru_cache(maxsize=8)
def _taper(samples: int) -> Array:
    return np.asarray(scipy.signal.windows.tukey(samples, 0.1))


@lru_cache(maxsize=32)
def _delaying(size: int, sfreq: float, least: float, most: float) -> Array:
    """Delays × frequencies: the factors that delay a spectrum."""
    delays = np.linspace(least, most, _DELAYS)
    return np.asarray(np.exp(-2j * np.pi * np.outer(delays, np.fft.rfftfreq(size, 1 / sfreq))))


def spectra_of(traces: Array) -> Array:
    """Of rows × samples, centred, tapered and padded to twice their length for delays."""
    samples = traces.shape[1]
    return np.fft.rfft((traces - traces.mean(axis=1, keepdims=True)) * _taper(samples), 2 * samples)


def _power(spectra: Array) -> Array:
    return np.asarray((spectra.real**2 + spectra.imag**2).sum(axis=-1))


def noise_spectrum(spectra: Array) -> Array:
    """The smoothed shape of the power spectrum, to which each row counts equally."""
    shapes = np.abs(spectra) ** 2 / np.maximum(_power(spectra), np.finfo(float).tiny)[:, None]
    return np.asarray(scipy.ndimage.gaussian_filter1d(shapes.mean(axis=0), 3, mode="mirror"))


def whitening(noise: Array) -> Array:
    """The gain at each frequency that makes noise of this spectrum about white."""
    return np.asarray(1 / np.sqrt(noise + _NOISE_FLOOR * (noise.max() or 1)))


def standing_out(trace: Array, others: Array) -> float:
    """In standard errors, how far a trace is from noise: by its likeness to any of a series' other
    traces, or by its power over the quietest of them."""
    spectra = spectra_of(np.vstack([trace, others]) / np.abs(others).max())
    quietest = 1 + np.argsort(_power(spectra[1:]))[: max(len(others) // 3, 2)]
    noise = noise_spectrum(spectra[[0, *quietest]])
    spectra, noise = spectra * whitening(noise), noise * whitening(noise) ** 2
    larger = np.log(_power(spectra[0]) / np.median(_power(spectra[quietest]))) / _POWER_SPREAD
    return max(float(larger), *(_match(other[None], spectra[0], noise)[0] for other in spectra[1:]))


def _match(templates: Array, trace: Array, noise: Array) -> tuple[float, int]:
    """Fisher's z of the best of some delayed copies, with Bartlett's degrees of freedom."""
    shape = np.abs(templates[0]) ** 2
    r = (templates @ trace.conj()).real / np.sqrt(shape.sum() * _power(trace))
    freedom = noise.sum() * shape.sum() / (noise @ shape)
    best = int(r.argmax())
    return float(np.arctanh(np.clip(r[best], -0.999, 0.999)) * np.sqrt(freedom)), best


def step_scores(z: Array, criterion: float) -> Array:
    """How well it fits that the loudest 0, 1, 2 … levels respond, and no others.

    Each level votes by how far its ``z`` lies from the criterion. Any threshold must win by one
    full vote. The loudest level cannot vote against: a faint response adds little power.
    """
    votes = np.clip(z - criterion, -_FULL_VOTE, _FULL_VOTE)
    votes[0] = max(votes[0], 0)
    return np.array([_FULL_VOTE - 1e-9, *np.cumsum(votes)])
