"""Naming the waves of many series at once: every ear on one rig has them at about the same times.

Each series' own likelihoods are weighed by where the others put their waves, until nothing changes.
That prior is a smoothed histogram, so it can have a mode for each rig or group, and a series whose
own evidence is clear keeps its answer. The order of the series has no effect.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from sweepgraph import Array

from .naming import Sketch, later_waves
from .species import Species

_ROUNDS = 6
_STEP = 5e-5
# Chosen: the prior's floor, in series; and how much a series at another frequency counts.
_FLOOR, _OTHER_FREQUENCY = 0.05, 0.3
# Chosen: no prior is more than so many times its floor, so that clear evidence can overrule it.
_FIRMEST = 100.0
# Chosen: a series' pattern counts as so many peaks, and any peak may stray by this part of a mode.
_PEAKS, _STRAY_PEAK = 3.0, 0.05
# Chosen: a naming with less than this probability is in doubt.
_SURE = 0.8
# Chosen: so many series set the intervals of their rig. A wave that the rig as a whole lacks keeps
# only this part of its SD, so that it takes no peak from its neighbours.
_ENOUGH, _NARROWER = 3, 0.3


@dataclass(frozen=True)
class Entry:
    """A series among others.

    Attributes:
        level: Its loudest level, or None if that is unknown.
        rig: Whatever plainly tells rigs apart, such as the sampling rate.
        ear: Equal for the visits of one ear; None if the animal is unknown.
    """

    sketch: Sketch
    level: float | None
    frequency: Hashable
    rig: Hashable
    ear: Hashable = None


@dataclass(frozen=True)
class Naming:
    """Each wave's latency at the loudest level or NaN, and why that is in ``doubt``, if it is."""

    latencies: tuple[float, ...]
    swapped: bool = False
    doubt: str | None = None


def agree(entries: Sequence[Entry], species: Species) -> list[Naming]:
    """The naming of each series."""
    rigs: dict[Hashable, list[int]] = {}
    for place in sorted(range(len(entries)), key=lambda n: _content(entries[n])):
        if len(entries[place].sketch.anchors):
            rigs.setdefault(entries[place].rig, []).append(place)
    found = [Naming((np.nan,) * len(species.names))] * len(entries)
    for places in rigs.values():
        for place, naming in zip(
            places, _named([entries[n] for n in places], species), strict=True
        ):
            found[place] = naming
    return found


def _content(entry: Entry) -> tuple[bytes, str]:
    return entry.sketch.anchors.tobytes(), repr((entry.level, entry.frequency))


def _at_one_level(entry: Entry, species: Species) -> Array:
    """The anchors' latencies as they would be at 80 dB."""
    quieter = 0.0 if entry.level is None else float(np.clip(80 - entry.level, -20, 60))
    return np.asarray(entry.sketch.anchors - species.slope * quieter)


class _Pattern:
    """Where the large peaks lie from each anchor of each series. A wrong anchor shifts them all."""

    def __init__(self, entries: Sequence[Entry], species: Species) -> None:
        distances, weights = [], []
        for sketch in (entry.sketch for entry in entries):
            for anchor, turned in zip(sketch.anchors, sketch.swapped, strict=True):
                latencies, sizes = sketch.troughs if turned else sketch.peaks
                distances.append(latencies - anchor)
                weights.append(sizes**2 / (sizes @ sizes or 1))
        self.count, self.weights = len(weights), np.concatenate(weights)
        self.anchors = np.repeat(np.arange(self.count), [len(own) for own in weights])
        self.cells, _, self.kernel = _smoothing(np.concatenate(distances), species)

    def fits(self, posteriors: Array) -> Array:
        """For each anchor: how likely its peaks are, given where all series have theirs."""
        held = np.bincount(self.cells, self.weights * posteriors[self.anchors], len(self.kernel))
        density = held @ self.kernel
        logs = np.log(density / density.max() + _STRAY_PEAK)[self.cells]
        return np.asarray(
            np.exp(_PEAKS * np.bincount(self.anchors, self.weights * logs, self.count))
        )


def _smoothing(distances: Array, species: Species) -> tuple[Array, Array, Array]:
    """A grid for distances from the anchor: each one's cell, the grid, and a smoothing matrix."""
    cells = 1 + np.rint((distances - distances.min()) / _STEP).astype(int)
    grid = distances.min() + _STEP * np.arange(-1, cells.max() + 1)
    width = 0.6 * species.spread + 0.03 * np.abs(grid)
    return cells, grid, np.exp(-(((grid - grid[:, None]) / width) ** 2) / 2)


def _posteriors(entries: Sequence[Entry], species: Species) -> list[Array]:
    """For each series, the probability of each of its anchors."""
    own = [entry.sketch.likelihoods for entry in entries]
    if len(entries) == 1:
        return own
    sizes = [len(each) for each in own]
    series, likelihoods = np.repeat(np.arange(len(own)), sizes), np.concatenate(own)
    times = np.concatenate([_at_one_level(entry, species) for entry in entries])
    cells = np.rint((times - times.min()) / _STEP).astype(int)
    codes: dict[Hashable, int] = {}
    tones = np.array([codes.setdefault(entry.frequency, len(codes)) for entry in entries])[series]
    apart = _STEP * np.subtract.outer(grid := np.arange(cells.max() + 1), grid) / species.spread
    same, other = np.exp(-(apart**2) / 2), _OTHER_FREQUENCY * np.exp(-(apart**2) / 4.5)
    posteriors, pattern = likelihoods, _Pattern(entries, species)
    for _ in range(_ROUNDS):
        before = posteriors
        by_tone, by_series = np.zeros((len(codes), len(grid))), np.zeros((len(own), len(grid)))
        np.add.at(by_tone, (tones, cells), posteriors)
        np.add.at(by_series, (series, cells), posteriors)
        density = by_tone @ same + (by_tone.sum(axis=0) - by_tone) @ other
        # A series does not vote for itself.
        votes = np.maximum(density[tones, cells] - (by_series @ same)[series, cells], 0)
        floors = np.maximum(_FLOOR, density.max(axis=1) / _FIRMEST)[tones]
        posteriors = likelihoods * (votes + floors)
        if len(entries) > _ENOUGH:
            posteriors *= pattern.fits(before)
        posteriors /= np.bincount(series, posteriors)[series]
    return np.split(posteriors, np.cumsum(sizes)[:-1])


def _named(entries: Sequence[Entry], species: Species) -> list[Naming]:
    chosen, doubts = [], []
    for entry, posterior in zip(entries, _posteriors(entries, species), strict=True):
        sketch = entry.sketch
        # Anchors that lead to the same peak are one answer.
        alike = np.abs(sketch.anchors - sketch.anchors[:, None]) < species.reach
        support = (alike & (sketch.swapped == sketch.swapped[:, None])) @ posterior
        chosen.append(best := int(np.argmax(support + 0.01 * posterior)))
        doubts.append(_doubt(sketch, posterior, best, float(support[best]), species))
    times = [_at_one_level(e, species)[best] for e, best in zip(entries, chosen, strict=True)]
    _compare(entries, np.array(times), doubts, species)
    anchors = [float(e.sketch.anchors[best]) for e, best in zip(entries, chosen, strict=True)]
    swapped = [bool(e.sketch.swapped[best]) for e, best in zip(entries, chosen, strict=True)]
    peaks = [
        (entry.sketch.troughs if turned else entry.sketch.peaks) - [[anchor], [0]]
        for entry, anchor, turned in zip(entries, anchors, swapped, strict=True)
    ]
    intervals, place = _intervals(peaks, species), species.names.index(species.anchor)
    return [
        Naming(
            tuple(np.insert(later_waves(own[0], own[1], intervals), place, 0) + at), turned, doubt
        )
        for own, at, turned, doubt in zip(peaks, anchors, swapped, doubts, strict=True)
    ]


def _doubt(
    sketch: Sketch, posterior: Array, best: int, sure: float, species: Species
) -> str | None:
    wave = f"wave {species.anchor.upper()}"
    if sketch.swapped[best] and not sketch.swapped.all():
        return "the electrodes seem swapped, so the waves were marked with the traces turned over"
    if sure >= _SURE:
        return None
    if posterior @ sketch.swapped > 0.1 and not sketch.swapped.all():
        return (
            f"the response begins with a trough: {wave} is very small, or the electrodes were "
            "swapped. If they were, set waves.swapped"
        )
    return f"another peak may be {wave}"


def _compare(
    entries: Sequence[Entry], times: Array, doubts: list[str | None], species: Species
) -> None:
    """Doubt the series that stand apart from the same ear's other visits, or from nearly all."""
    ears: dict[Hashable, list[int]] = {}
    tones: dict[Hashable, list[int]] = {}
    for place, entry in enumerate(entries):
        tones.setdefault(entry.frequency, []).append(place)
        if entry.ear is not None:
            ears.setdefault((entry.ear, entry.frequency), []).append(place)
    start = f"wave {species.anchor.upper()} lies apart from that of"
    for groups, most, whose in (ears, 0.5, "this ear's other visits"), (tones, 0.15, "the others"):
        for places in groups.values():
            near = np.abs(times[places] - times[places, None]) < 2.5 * species.spread
            for place, part in zip(places, near.mean(axis=1), strict=True):
                if part <= most:
                    doubts[place] = doubts[place] or f"{start} {whose}"


def _intervals(peaks: Sequence[Array], species: Species) -> list[tuple[float, float]]:
    """Where the rig's other waves lie: at the modes of all its series' peaks, named once."""
    usual = list(species.intervals.values())
    if len(peaks) < _ENOUGH:
        return usual
    distances = np.concatenate([own[0] for own in peaks])
    weights = np.concatenate([np.sqrt(own[1] / own[1].max(initial=1e-30)) for own in peaks])
    cells, grid, kernel = _smoothing(distances, species)
    density = np.bincount(cells, weights, len(grid)) @ kernel
    modes = 1 + np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:]))
    apart = np.where(np.abs(grid) < 0.4e-3, 0, grid)[modes]
    named = later_waves(apart, density[modes], usual, stretches=[1])
    return [
        (mean, _NARROWER * spread) if np.isnan(own) else (float(own), spread)
        for own, (mean, spread) in zip(named, usual, strict=True)
    ]
