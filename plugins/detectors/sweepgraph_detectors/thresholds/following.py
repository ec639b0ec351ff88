"""Following a response down a series of averages, as a reader does, at any scale.

The constants were tuned on the real series of mice and chinchillas, but not on the person's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Evidence:
    """For each level, loudest first: how far it stands out from noise, and its whitened power."""

    z: Array
    power: Array


def follow_down(
    rows: Sequence[Array], weights: Sequence[Array], levels: Array, sfreq: float, delay: float
) -> Evidence:
    """Match each level with those above it.

    ``rows`` holds each level's averages (rows × samples), loudest first. The match is a correlation
    after whitening, at the best delay up to ``delay`` seconds for 5 dB, as Fisher's z. The loudest
    level has none above, so its power against the noise speaks for it, or its two halves' match.
    """
    size = 2 * rows[0].shape[1]
    taper = scipy.signal.windows.tukey(size // 2, 0.1)
    spectra = [np.fft.rfft((x - x.mean(axis=1, keepdims=True)) * taper, size) for x in rows]
    means = np.array([w @ x / w.sum() for x, w in zip(spectra, weights, strict=True)])
    differences = [(x[::2].mean(0) - x[1::2].mean(0)) / 2 for x in spectra if len(x) > 1]
    quietest = np.argsort(_power(means))[: max(len(means) // 3, 2)]
    noise = _noise_spectrum(np.array([*means[quietest], *differences]))
    whitening = 1 / np.sqrt(noise + _NOISE_FLOOR * noise.max())
    means, noise = means * whitening, noise * whitening**2
    power, frequencies = _power(means), np.fft.rfftfreq(size, 1 / sfreq)

    z = [np.log(power[0] / np.median(power[1:])) / _POWER_SPREAD if len(means) > 2 else 0.0]
    if len(top := spectra[0] * whitening) > 1:
        z[0] = max(z[0], _match(top[::2].mean(0)[None], top[1::2].mean(0), noise)[0])
    template = means[0]
    for above, level in enumerate(range(1, len(means))):
        # Latency grows a little less than in proportion to the step.
        most = delay * ((levels[above] - levels[level]) / 5) ** 0.8
        delays = np.linspace(-delay / 7, most, _DELAYS)
        delayed = template * np.exp(-2j * np.pi * frequencies * delays[:, None])
        found, best = _match(delayed, means[level], noise)
        z.append(found)
        # A response falls with level, so what is larger than the trace above is an artefact.
        largest = min(power[level], power[above])
        template = means[level] * np.sqrt(largest / power[level]) + _MEMORY * delayed[best]
    return Evidence(np.array(z), power)


def _power(spectra: Array) -> Array:
    return np.asarray((spectra.real**2 + spectra.imag**2).sum(axis=-1))


def _noise_spectrum(spectra: Array) -> Array:
    """The smoothed shape of the power spectrum, to which each row counts equally."""
    shapes = np.abs(spectra) ** 2 / np.maximum(_power(spectra), np.finfo(float).tiny)[:, None]
    return np.asarray(scipy.ndimage.gaussian_filter1d(shapes.mean(axis=0), 3, mode="mirror"))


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
