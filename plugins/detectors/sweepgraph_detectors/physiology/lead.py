"""Noticing a dead input, whose silence would pass for a deaf ear."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import Field
from sweepgraph import Array, Condition, Node, Objection, Sweeps
from sweepgraph_transforms import THERMAL_NOISE

# Chosen: noise that falls by this factor is no longer the subject's.
FALL = 3.0
# Chosen: the noise is measured in blocks of so many rows, and so large a part of them may be dead.
_BLOCK, _MOST_DEAD = 32, 0.1
_MOST_BLOCKS = 4096
# Chosen: a loose lead hums, so the noise is also measured between these parts of the band's top,
# where the filter still passes it and the harmonics of the mains are weak.
_UPPER = (0.4, 0.7)
# Chosen: where all of the noise is this many times what the upper part suggests, it may be hum.
_HUMMING = 4.0
# Chosen: an average with this many times the power that its noise explains shows a live lead.
_RESPONDING = 5.0

TOO_LOW = (
    "the noise is too low for an electrode: the input may be shorted or dead, or the gain or the "
    "unit wrong"
)
FELL = "the noise fell severalfold within the recording: a lead may have shorted or come off"


def least_noise(sweeps: Sweeps, density: float = THERMAL_NOISE) -> float:
    """The RMS under which a single sweep's noise is no electrode's."""
    low, high = sweeps.band or (0.0, sweeps.sfreq / 2)
    return density * math.sqrt(high - low)


@lru_cache(maxsize=16)
def _upper_part(samples: int, sfreq: float, top: float) -> Array:
    """Samples × tapered sinusoids. In white noise, each gives a value with the noise's density."""
    low, high = (part * top for part in _UPPER)
    frequencies = np.linspace(low, high, int(np.clip((high - low) * samples / sfreq, 2, 12)))
    waves = np.exp(2j * np.pi * np.outer(np.arange(samples) / sfreq, frequencies)).view(float)
    waves *= np.hanning(samples + 2)[1:-1, None]
    return np.asarray(waves / np.linalg.norm(waves, axis=0) / math.sqrt(sfreq / 2))


def _sizes(rows: Array, sweeps: Sweeps) -> Array:
    """Each row's RMS, and that of white noise that is as strong in the upper part of the band."""
    whole = rows.std(axis=1)
    if not sweeps.band or sweeps.band[0] > _UPPER[0] * (
        top := min(sweeps.band[1], sweeps.sfreq / 2)
    ):
        return np.column_stack([whole, whole])
    density = np.sqrt(np.mean((rows @ _upper_part(rows.shape[1], sweeps.sfreq, top)) ** 2, axis=1))
    return np.column_stack([whole, least_noise(sweeps, 1.0) * density])


class _Limits(NamedTuple):
    """The least noise of any electrode, and the least two sizes of this subject's."""

    floor: float
    own: Array | float = 0.0

    def missed_by(self, sizes: Array) -> bool:
        whole, upper = sizes
        low = (upper if whole > _HUMMING * upper else whole) < self.floor
        return bool(low or (sizes < self.own).any())


@dataclass(eq=False)
class _Noise:
    """One condition's noise, from the differences of successive rows, which hold no response."""

    sweeps: int = 0
    stimuli: int = 0
    total: Array | float = 0.0
    last: tuple[Array, Array] | None = None
    # Each row's two sizes and its number among the sweeps, until a block is full; then each
    # block's.
    rows: list[tuple[Array, int]] = field(default_factory=list)
    blocks: list[tuple[Array, int]] = field(default_factory=list)
    usual: Array = field(init=False)

    def add(self, sweeps: Sweeps) -> None:
        good = np.flatnonzero(sweeps.good & np.isfinite(sweeps.data[:, 0]).all(axis=1))
        numbers, self.sweeps = self.sweeps + 1 + good, self.sweeps + len(sweeps)
        if not len(good) or len(self.blocks) >= _MOST_BLOCKS:
            return
        data, counts = sweeps.data[good, 0, sweeps.span].astype(float), sweeps.counts[good]
        self.total, self.stimuli = self.total + counts @ data, self.stimuli + int(counts.sum())
        if self.last is not None:
            data, counts = np.vstack([self.last[0], data]), np.append(self.last[1], counts)
        self.last = data[-1:], counts[-1:]
        rms = _sizes(np.diff(data, axis=0), sweeps)
        rms /= np.sqrt(1 / counts[1:] + 1 / counts[:-1])[:, None]
        self.rows += zip(rms, numbers[len(numbers) - len(rms) :].tolist(), strict=True)
        while len(self.rows) >= _BLOCK:
            self.close_block(_BLOCK)

    def close_block(self, size: int) -> None:
        block, self.rows = self.rows[:size], self.rows[size:]
        # A low quantile, since heartbeats can be in most of the differences.
        whole, upper = np.sort([rms for rms, _ in block], axis=0).T
        self.blocks.append((np.array([whole[size // 8], upper[size // 2]]), block[-1][1]))
        self.usual = np.quantile([rms for rms, _ in self.blocks], 0.75, axis=0)

    def under(self, limit: _Limits, sweeps: int) -> bool:
        """Whether too much of the first sweeps has less noise than that."""
        used = [limit.missed_by(rms) for rms, number in self.blocks if number <= sweeps]
        used = used or [limit.missed_by(rms) for rms, _ in self.blocks[:1]]
        return sum(used) > _MOST_DEAD * len(used)

    @property
    def responds(self) -> bool:
        return bool(np.var(self.total) > _RESPONDING * self.stimuli * self.usual[0] ** 2)


@dataclass(frozen=True, kw_only=True)
class _WhileQuiet(Objection):
    noise: _Noise = field(repr=False)
    limit: _Limits

    def holds(self, sweeps: int, alpha: float | None) -> bool:
        return self.noise.under(self.limit, sweeps)


class CheckLead(Node):
    """Keeps a dead input from being called "absent". Give it filtered sweeps.

    The first channel is dead where its noise is less than an electrode's own, or a third of what
    the same subject had while responding, or else at their noisiest. The upper part of the band
    is also judged alone, since a loose lead hums. Live, it warns at once.
    """

    name = "check_lead"
    emits = Objection
    per_condition = False
    noise_density: float = Field(
        THERMAL_NOISE,
        ge=0,
        description="The least noise of a live electrode, in V/√Hz: that of 1 kΩ.",
    )

    def start(self) -> None:
        self.noise: dict[Condition, _Noise] = {}
        self.floor = 0.0

    def process(self, sweeps: Sweeps) -> Iterator[Objection]:
        self.floor = least_noise(sweeps, self.noise_density) if self.run.calibrated else 0.0
        for condition, own in sweeps.by_condition():
            if condition not in self.noise:
                self.noise[condition] = _Noise()
                yield self.objection_to(condition, TOO_LOW, _Limits(self.floor))
            blocks = (noise := self.noise[condition]).blocks
            before = len(blocks)
            noise.add(own)
            if len(blocks) > before and not self.run.fixed_length:
                self.warn_at_once(condition, blocks[-1][0])

    def objection_to(self, condition: Condition, reason: str, limit: _Limits) -> Objection:
        noise = self.noise[condition]
        return _WhileQuiet(condition, reason, effect="not absent", noise=noise, limit=limit)

    def reference(self, condition: Condition) -> Array:
        """The noise of this subject's lead while it was alive."""
        own = _subject(condition)
        alike = [noise for c, noise in self.noise.items() if noise.blocks and _subject(c) == own]
        alive = [noise.usual for noise in alike if noise.responds]
        return np.asarray(np.min(alive, 0) if alive else np.max([own.usual for own in alike], 0))

    def warn_at_once(self, condition: Condition, rms: Array) -> None:
        low = _Limits(self.floor).missed_by(rms)
        if low or (rms < self.reference(condition) / FALL).any():
            self.warn(f"{TOO_LOW if low else FELL} ({condition}). Check it now")

    def finish(self) -> Iterator[Objection]:
        for noise in self.noise.values():
            if len(noise.rows) > 2 and not noise.blocks:
                noise.close_block(len(noise.rows))
        references: dict[Condition, Array] = {}
        for condition in sorted(self.noise, key=Condition.sort_key):
            if not (noise := self.noise[condition]).blocks:
                continue
            if (subject := _subject(condition)) not in references:
                references[subject] = self.reference(condition)
            limit = _Limits(self.floor, references[subject] / FALL)
            if not noise.under(limit, noise.sweeps):
                continue
            reason = TOO_LOW if noise.under(_Limits(self.floor), noise.sweeps) else FELL
            yield self.objection_to(condition, reason, limit)
            self.warn(reason)
            if condition.level is not None and not noise.responds:
                yield Objection(condition.series, reason, effect="not absent")


def _subject(condition: Condition) -> Condition:
    return condition.without("ear", "stimulus", "frequency", "level", "event", "tube", "clamped")
