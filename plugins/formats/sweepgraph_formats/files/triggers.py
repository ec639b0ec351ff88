"""Stimulus onsets in a trigger channel, digital or analogue."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from sweepgraph import Array

from .recordings import Markers

Blocks: TypeAlias = Callable[[], Iterable[Array]]
Warn: TypeAlias = Callable[[str], None]
_LONGEST_PULSE = 0.1
# The bits of one code may take this many seconds, or one sample, to follow each other.
_SETTLING = 2.5e-4
_MOST_BITS = 16
_MOST_HEIGHTS = 64
# BioSemi's status channel holds the codes in its lower 16 bits, and the amplifier's state above.
STATUS_CODES, _NEW_EPOCH = 0xFFFF, 0x10000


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


def scaled_steps(blocks: Iterable[Array], warn: Warn) -> tuple[Array, Array] | None:
    """The ``steps`` of a channel whose codes were multiplied by a gain, or None if it has none.

    Such a channel is free of noise, and its pulses have a few different heights of one sign.
    """
    samples, values, start, last = [], [], 0, np.nan
    for block in blocks:
        block = np.nan_to_num(block.astype(float), posinf=0, neginf=0)
        changes = np.flatnonzero(np.diff(block, prepend=last))
        if len(np.unique(block[changes])) > _MOST_HEIGHTS:
            return None
        samples.append(start + changes)
        values.append(block[changes])
        start, last = start + len(block), block[-1]
    onsets = np.concatenate([*samples, [start]])
    levels, which = np.unique(np.concatenate(values), return_inverse=True)
    rest = np.bincount(which, np.diff(onsets)).argmax()
    # A waveform passes through several heights in each pulse, and a code through one or two.
    if not (rest == 0 and 2 < len(levels) <= _MOST_HEIGHTS and (which == rest).mean() > 0.3):
        return None
    heights = levels - levels[0]
    codes = np.rint(ratios := heights / heights[1])
    if np.abs(ratios - codes).max() > 0.1 or len(set(codes)) < len(codes) or codes[-1] > 2**31:
        codes = np.arange(len(levels))
    meanings = [f"{h:.3g} is {c:.0f}" for h, c in zip(heights[1:6], codes[1:6], strict=True)]
    warn(
        f"has pulses of {len(levels) - 1} heights, which are read as codes ({', '.join(meanings)})"
    )
    return onsets, np.append(codes[which], 0).astype(np.int64)


def _settled(
    codes: Array, onsets: Array, end: int, sfreq: float, warn: Warn
) -> tuple[Array, Array]:
    """Codes and their onsets, without the brief values that occur while bits rise or fall."""
    brief = (np.diff(onsets, append=end) <= max(round(_SETTLING * sfreq), 1)) & (codes != 0)
    padded, onsets = np.r_[0, codes, 0], onsets.copy()
    first, stop = np.flatnonzero(np.diff(np.r_[False, brief, False])).reshape(-1, 2).T
    alone = (stop - first == 1) & (padded[first] == 0) & (padded[stop + 1] == 0)
    keep, rises = np.ones(len(codes), bool), 0
    for a, b in np.c_[first, stop][~alone & (stop - first <= _MOST_BITS)].tolist():
        before, after, bits = padded[a], padded[b + 1], np.bitwise_or.reduce(codes[a:b])
        if not bits & ~(before | after):
            settled = b
        elif not (before or after) and bits in codes[a:b]:
            settled = a + codes[a:b].tolist().index(bits)
        else:
            continue
        keep[a:b] = False
        if padded[settled + 1]:
            keep[settled], onsets[settled] = True, onsets[a]
            rises += settled > a
    if rises:
        warn(f"has {rises} codes whose bits rise one after another, and which each count once")
    codes, onsets = codes[keep], onsets[keep]
    changed = np.r_[True, codes[1:] != codes[:-1]][: len(codes)]
    return codes[changed], onsets[changed]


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

    codes, onsets = _settled(codes, onsets, samples[-1], sfreq, warn)
    lengths = np.diff(onsets, append=samples[-1])

    # Where two pulses overlap, the end of one leaves the other's bits, which is no new onset.
    before = np.r_[0, codes[:-1]]
    pulsed = np.count_nonzero(codes == 0) > 1
    leftover = pulsed & (codes & before == codes) & (np.r_[0, lengths[:-1]] > 1)
    keep = (codes != 0) & ~leftover
    return Markers(onsets[keep], {"event": codes[keep]})


def pauses(samples: Array, values: Array) -> Array:
    """Where BioSemi's status channel, given as ``steps``, says that a paused recording went on."""
    high = (values[:-1] & _NEW_EPOCH) > 0
    return np.asarray(samples[1:-1][high[1:] & ~high[:-1]])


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
