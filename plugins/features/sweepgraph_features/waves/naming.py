"""Which peak of a series is which wave, judged from that series alone.

The constants were tuned on the real series of mice and chinchillas, as they are and with wave I
made smaller.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from sweepgraph import Array

from .peaks import find_peaks

# A peak of this part of the largest one's size, or so many times the noise, is as likely a wave as
# not. The odds grow with this power of its size.
_SMALL, _NOISY, _STEEPNESS = 0.14, 2.5, 6.0
# The same for a trough, whose size the rise of the next wave swells.
_DEEP = 0.33
# The chance that a peak is a wave however small it is, that wave I has gone altogether, and that
# the electrodes were swapped, or that the response begins with a trough for another reason.
_HIDDEN, _GONE, _SWAPPED, _DIP = 0.04, 0.005, 0.025, 0.015
# Wave I of every real series lasts by 0.48 or more, and an artefact by about 0.1.
_FLEETING = 0.3
# Wave II follows within this time. A peak rises from the lowest point within the last.
_NEXT_WAVE, _RISE = 1.4e-3, 0.6e-3
# From wave I to its trough, and to wave II.
_TO_TROUGH, _TO_SECOND = 0.4e-3, 0.9e-3
# Chosen, for people: a wave V under this part of an earlier wave may be noise. Wave III comes no
# earlier than the second, at most the third after wave I, and usually the last before wave V.
_DWARFED, _EARLIEST_THIRD, _FIRST_TO_THIRD, _THIRD_TO_FIFTH = 0.25, 2.8e-3, 3.4e-3, 1.9e-3
# Chosen: factors by which all intervals may be longer, if each wave then has a peak of at least
# this part of the largest. That keeps the usual intervals in every real series.
_STRETCHES, _LARGE = (1.0, 1.1, 1.2, 1.3), 0.3
# Undoing the high-pass raises no frequency by much more than one over twice this.
_LEAST_GAIN = 0.05


@dataclass(frozen=True, eq=False)
class Sketch:
    """All that naming needs of a series. Times are those at its loudest level.

    Attributes:
        anchors: Where the wave that is sought first may lie.
        likelihoods: How well each fits, adding up to 1.
        swapped: Which of them need the traces turned over.
        peaks: The latency and the amplitude of each peak (2 × peaks).
        troughs: The same of the traces turned over.
    """

    anchors: Array
    likelihoods: Array
    swapped: Array
    peaks: Array
    troughs: Array


@lru_cache(maxsize=8)
def _restoring(samples: int, edge: float) -> Array:
    """The matrix that undoes a zero-phase high-pass of order 2. The edge is in cycles a sample."""
    ratio = (np.arange(samples) / (2 * samples) / edge) ** 4
    gains = ratio / (1 + ratio)
    cosines = scipy.fft.dct(np.eye(samples), norm="ortho")
    return np.asarray(cosines * (gains / (gains**2 + _LEAST_GAIN**2)) @ cosines.T)


def _sizes(means: Sequence[Array], wide: Sequence[Array], times: Array, fall: float) -> Array:
    """The means' peaks: their latencies, amplitudes, and sizes as parts of the largest.

    A zero-phase filter rings before the first wave: that ripple falls far, but does not rise.
    """
    peaks, period = find_peaks(np.mean(means, axis=0), times, fall), times[1] - times[0]
    at = np.rint((peaks.latencies - times[0]) / period).astype(int)[:, None]
    before = np.maximum(at - np.arange(round(_RISE / period)), 0)
    after = np.minimum(at + np.arange(round(_RISE / period)), len(times) - 1)
    near, sizes = np.clip(at + np.arange(-2, 3), 0, len(times) - 1), []
    for mean, unfiltered in zip(means, wide, strict=True):
        rise = unfiltered[near].max(axis=1) - unfiltered[before].min(axis=1)
        drops = [own[near].max(axis=1) - own[after].min(axis=1) for own in (mean, unfiltered)]
        size = np.sqrt(np.maximum(rise, 0) * np.maximum(np.minimum(*drops), 0))
        sizes.append(size / (size.max(initial=0) or 1))
    return np.array([peaks.latencies, peaks.amplitudes, np.mean(sizes, axis=0)])


def first_wave(
    means: tuple[Array, Array],
    times: Array,
    noise: float,
    fall: float,
    high_pass: float | None,
    lasting: Array,
) -> Sketch:
    """Wave I is the first peak that is a wave, and no trough that is one comes before it.

    ``lasting`` says for each time how much of it the quieter levels keep, against the whole trace.
    """
    wide: Sequence[Array] = means
    if high_pass:
        wide = [mean @ _restoring(len(times), high_pass * (times[1] - times[0])) for mean in means]
    up = _sizes(means, wide, times, fall)
    down = _sizes([-mean for mean in means], [-own for own in wide], times, fall)
    for own in up, down:
        # An artefact falls with the sound's pressure, far faster than a wave does.
        own[2] *= 1 - 1 / (1 + (np.interp(own[0], times, lasting) / _FLEETING) ** 8)
    small = max(_SMALL, _NOISY * noise / max(up[1].max(initial=0), 1e-30))
    found = [_anchors(up, down, small), _anchors(down, up, small) * [[1], [_SWAPPED]]]
    anchors, likelihoods = np.hstack(found)
    swapped = np.repeat([False, True], [own.shape[1] for own in found])
    kept = likelihoods > 1e-5 * likelihoods.max(initial=0)
    return Sketch(
        anchors[kept], likelihoods[kept] / likelihoods.sum(), swapped[kept], up[:2], down[:2]
    )


def _anchors(peaks: Array, troughs: Array, small: float) -> Array:
    """Each place where wave I may lie, over its likelihood."""
    latencies, _, sizes = peaks
    if not len(latencies):
        return np.zeros((2, 0))
    real = 1 - 1 / (1 + (sizes / small) ** _STEEPNESS)
    deep = 1 - 1 / (1 + (troughs[2] / max(small, _DEEP)) ** _STEEPNESS)
    # A wave is followed by another. A lone early peak is an artefact, or the summating potential.
    gaps = latencies - latencies[:, None]
    real *= 0.05 + 0.95 * np.max(real * ((gaps > 0) & (gaps < _NEXT_WAVE)), axis=1)

    def nothing_before(times: Array) -> Array:
        peak = np.where(latencies < times[:, None], 1.0001 - real, 1).prod(axis=1)
        trough = np.where(troughs[0] < times[:, None], 1 + _DIP - deep, 1).prod(axis=1)
        return np.asarray(peak * trough)

    seen = nothing_before(latencies) * real
    # A wave that is too small to tell may still show by its trough.
    hidden = _HIDDEN * nothing_before(troughs[0] - _TO_TROUGH) * np.maximum(deep, 0.1)
    gone = latencies[seen.argmax()] - _TO_SECOND
    anchors = np.concatenate([latencies, troughs[0] - _TO_TROUGH, [gone]])
    return np.array([anchors, np.concatenate([seen, hidden, [_GONE * seen.max()]])])


def largest_wave(
    mean: Array, times: Array, usual: tuple[float, float], fall: float, firm: bool
) -> Sketch:
    """Wave V is the peak that falls furthest, unless it is much later than is ``usual``.

    If the range is ``firm``, no peak outside it counts. Otherwise wave V may also be missing.
    """
    peaks = find_peaks(mean, times, fall)
    at, sizes = peaks.latencies, peaks.amplitudes / peaks.amplitudes.max(initial=1e-30)
    late = np.maximum(at - usual[1], 0) / (1e-5 if firm else 1e-3)
    weights = sizes**4 * np.exp(-(late**2)) * (at >= usual[0])
    anchors = at
    if weights.any() and not firm:
        best = int(weights.argmax())
        # Under far larger waves, a small peak may be noise.
        early = sizes[at < usual[0]].max(initial=0)
        gone = min((_DWARFED * early) ** 4, weights[best] / 2)
        if _is_third(at, sizes, best):
            gone, weights[best] = 0.1 * weights[best], 0.05 * weights[best]
        anchors, weights = np.append(at, at[best] + _THIRD_TO_FIFTH), np.append(weights, gone)
    kept, both = weights > 1e-5 * weights.max(initial=0), np.array([at, peaks.amplitudes])
    likelihoods = weights[kept] / weights.sum()
    return Sketch(anchors[kept], likelihoods, np.zeros(kept.sum(), bool), both, both[:, :0])


def _is_third(at: Array, sizes: Array, peak: int) -> bool:
    """Whether the last wave before a peak is about as large, and too early to be wave III."""
    before = np.flatnonzero((sizes > 0.4 * sizes[peak]) & (at < at[peak] - _NEXT_WAVE))[-1:]
    early = (at[before] > at[peak] - _FIRST_TO_THIRD) & (at[before] < _EARLIEST_THIRD)
    return bool(np.any(early & (sizes[before] > 0.6 * sizes[peak])))


def later_waves(
    distances: Array,
    sizes: Array,
    intervals: Sequence[tuple[float, float]],
    stretches: Sequence[float] = _STRETCHES,
) -> Array:
    """Each other wave's distance from the anchor, or NaN, from those of the peaks.

    Cold, immaturity and disease lengthen the intervals, so longer ones count if they plainly fit.
    """
    if not (len(sizes) and np.isfinite(distances).all()):
        return np.full(len(intervals), np.nan)
    means, spreads = np.reshape(intervals, (-1, 2)).T[..., None]
    sizes, best = sizes / sizes.max(), (-np.inf, np.zeros(0))
    for stretch in stretches:
        # A peak is worth naming if it is over a twentieth of the largest, and near its place.
        apart = np.abs(distances - stretch * means) / spreads
        worth = np.log(20 * sizes + 1e-9) - apart**2 / 2
        worth = np.where(distances * means > 1e-8, np.maximum(worth, 0), 0)
        waves, peaks = scipy.optimize.linear_sum_assignment(worth, maximize=True)
        plain = np.sum((apart[waves, peaks] < 1) & (sizes[peaks] > _LARGE)) == len(intervals)
        if (total := worth[waves, peaks].sum()) > best[0] + 1 and (stretch == 1 or plain):
            best = total, np.full(len(intervals), np.nan)
            best[1][waves] = np.where(worth[waves, peaks] > 0, distances[peaks], np.nan)
    return best[1]
