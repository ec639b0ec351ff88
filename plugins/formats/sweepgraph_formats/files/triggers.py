"""Stimulus onsets in a trigger channel, digital or analogue."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from sweepgraph import Array

from .recordings import Markers

Blocks: TypeAlias = Callable[[], Iterable[Array]]
Warn: TypeAlias = Callable[[str], None]
_LONGEST_PULSE = 0.1


def steps(blocks: Iterable[Array]) -> tuple[Array, Array] | None:
    """Where a digital channel takes a new value, and that value; last comes its end, with 0.

    None if the channel is analogue: if it holds fractions, or hardly ever rests.
    """
    samples, values, start, last = [], [], 0, np.nan
    for block in blocks:
        block = np.nan_to_num(block.astype(float), posinf=0, neginf=0)
        codes = np.rint(block)
        changes = np.flatnonzero(np.diff(codes, prepend=last))
        # Files with a gain, such as EDF, store codes only to within a small error.
        error = np.abs(block - codes)
        if error.max() > 0.2 or (error.any() and not codes.any() and np.ptp(block) > 0):
            return None
        if len(changes) > max(0.5 * len(block), 100):
            return None
        samples.append(start + changes)
        values.append(codes[changes].astype(np.int64))
        start, last = start + len(block), codes[-1]
    return np.concatenate([*samples, [start]]), np.concatenate([*values, [0]])


def digital_onsets(
    samples: Array, values: Array, sfreq: float, mask: int | None, warn: Warn
) -> Markers:
    """The onsets of the codes among a channel's ``steps``."""
    codes = values[:-1] if mask is None else values[:-1] & mask
    changed = np.r_[True, codes[1:] != codes[:-1]]
    codes, onsets = codes[changed], samples[:-1][changed]
    lengths = np.diff(onsets, append=samples[-1])

    distinct, which = np.unique(codes, return_inverse=True)
    time = np.bincount(which, lengths)
    rest = distinct[time.argmax()]
    pulses = lengths[codes != rest]
    brief = not pulses.size or np.median(pulses) <= _LONGEST_PULSE * sfreq
    if rest and brief and time[distinct == 0].sum() < 0.01 * samples[-1] < time.max() / 50:
        if pulses.size:
            warn(f"rests at {rest}, so its codes are the bits that differ from that")
        codes = np.where(codes == 0, 0, codes ^ rest)

    # Where two pulses overlap, the end of one leaves the other's bits, which is no new onset.
    before = np.r_[0, codes[:-1]]
    pulsed = np.count_nonzero(codes == 0) > 1
    leftover = pulsed & (codes & before == codes) & (np.r_[0, lengths[:-1]] > 1)
    keep = (codes != 0) & ~leftover
    return Markers(onsets[keep], {"event": codes[keep]})


def _crossings(
    blocks: Iterable[Array], baseline: float, level: float, pause: float
) -> tuple[Array, Array]:
    samples, signs, start, last = [], [], 0, -np.inf
    for block in blocks:
        beyond = np.flatnonzero(np.abs(block - baseline) >= level)
        first = beyond[np.diff(start + beyond, prepend=last) > pause]
        samples.append(start + first)
        signs.append(np.sign(block[first] - baseline).astype(int))
        last = start + beyond[-1] if beyond.size else last
        start += len(block)
    return np.concatenate(samples), np.concatenate(signs)


def analogue_onsets(blocks: Blocks, level: float | None, pause: float, warn: Warn) -> Markers:
    """Where pulses of either sign leave the baseline after ``pause`` quiet samples, as code 1.

    Pulses of both signs, as in a copy of alternating clicks, get the label ``polarity``.
    """
    finite = (block[np.isfinite(block)] for block in blocks())
    ranges = np.array([np.percentile(b, [0, 25, 50, 75, 100]) for b in finite if b.size])
    if not ranges.size:
        return Markers()
    baseline = float(np.median(ranges[:, 2]))
    height = float(np.abs(ranges - baseline).max())
    # The extremes of mere noise lie within about four times its interquartile range.
    noise = float(np.median(np.minimum(ranges[:, 3] - ranges[:, 2], ranges[:, 2] - ranges[:, 1])))
    if level is None and height <= 12 * noise:
        return Markers()
    pause = max(pause, 1)
    samples, signs = _crossings(blocks(), baseline, level or height / 2, pause)
    if level is None:
        lower = max(height / 8, 8 * noise)
        if (more := len(_crossings(blocks(), baseline, lower, pause)[0])) > len(samples):
            warn(f"has {len(samples)} pulses above {height / 2:.3g}, but {more} above {lower:.3g}")
    labels = {"event": np.ones(len(samples), int)}
    if len(set(signs)) > 1:
        labels["polarity"] = signs
    return Markers(samples, labels)
