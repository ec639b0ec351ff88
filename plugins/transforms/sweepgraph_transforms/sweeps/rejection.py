"""Rejecting sweeps that hold no EEG, or too much else."""

import hashlib
from collections import Counter
from functools import lru_cache

import numpy as np
from pydantic import Field
from sweepgraph import Array, Node, Sweeps, Volts

_REMEMBERED = 4096
_LEAST_FLAT_SAMPLES = 8
# Derived: the thermal noise of 1 kΩ, which is a good electrode, in volts for each root of a hertz.
THERMAL_NOISE = 4e-9
# Chosen: on its rail, an amplifier moves by less than this part of its swing.
_STILL = 1e-3


def has_flat_stretch(data: Array, length: int) -> Array:
    """Which sweeps have ``length`` equal samples in a row, in any channel."""
    same = data[..., 1:] == data[..., :-1]
    found = same.sum(axis=-1).max(axis=-1, initial=0) >= length - 1
    runs = np.cumsum(same[found], axis=-1)
    runs -= np.maximum.accumulate(np.where(same[found], 0, runs), axis=-1)
    found[found] = runs.max(axis=(1, 2), initial=0) >= length - 1
    return np.asarray(found)


@lru_cache(maxsize=16)
def _parabolas(samples: int) -> Array:
    """Samples × an orthonormal basis of the parabolas."""
    return np.asarray(np.linalg.qr(np.vander(np.linspace(-1, 1, samples), 3))[0])


def is_overloaded(data: Array, sfreq: float, counts: Array) -> Array:
    """Which sweeps swing widely, yet have less noise than an electrode for a third of their length.

    An amplifier that clips before the converter gives no equal samples: later stages add a little
    noise, and their coupling bends the flat top, so a parabola is taken out first.
    """
    if (length := data.shape[2] // 3) < 2 * _LEAST_FLAT_SAMPLES:
        return np.zeros(len(data), bool)
    thirds = data[..., : 3 * length].reshape(-1, length).astype(float)
    thirds -= thirds @ _parabolas(length) @ _parabolas(length).T
    powers = np.einsum("ij,ij->i", thirds, thirds).reshape(*data.shape[:2], 3) / length
    electrode = THERMAL_NOISE * np.sqrt(sfreq / length / counts.clip(1))[:, None]
    limit = np.minimum(electrode, _STILL * np.ptp(data, axis=2))
    return np.asarray((np.sqrt(powers.min(axis=2)) < limit).any(axis=1))


class Screen(Node):
    """Rejects sweeps that hold a NaN or a flat stretch, or that repeat an earlier sweep exactly.

    A stretch on which the amplifier clipped counts as flat, and is named "overloaded". Put the node
    before any filter, which would hide all of these.
    """

    name = "screen"
    emits = Sweeps
    shapes_model = False
    flat: float | None = Field(
        0.2,
        gt=0,
        le=1,
        description="The part of the window over which equal samples count as flat. Off if null.",
    )
    duplicates: bool = Field(
        True, description="Reject a repeat of one of the condition's last 4,096 sweeps."
    )

    def start(self) -> None:
        self.recent: dict[bytes, None] = {}
        self.reasons: Counter[str] = Counter()

    def process(self, sweeps: Sweeps) -> Sweeps:
        sweeps = sweeps.reject(~np.isfinite(sweeps.data).all(axis=(1, 2)), "not finite")
        inside = sweeps.data[..., sweeps.span]
        if self.flat:
            length = max(
                round(self.flat * inside.shape[2]), min(_LEAST_FLAT_SAMPLES, inside.shape[2])
            )
            sweeps = sweeps.reject(has_flat_stretch(inside, length), "flat")
            with np.errstate(invalid="ignore"):
                overloaded = is_overloaded(inside, sweeps.sfreq, sweeps.counts)
            sweeps = sweeps.reject(overloaded, "overloaded")
        if self.duplicates:
            repeats = np.zeros(len(sweeps), bool)
            for row in np.flatnonzero(sweeps.good):
                key = hashlib.sha1(inside[row].tobytes(), usedforsecurity=False).digest()
                repeats[row] = key in self.recent
                self.recent[key] = None
                if len(self.recent) > _REMEMBERED:
                    del self.recent[next(iter(self.recent))]
            sweeps = sweeps.reject(repeats, "duplicate")
        self.reasons.update(sweeps.rejected[~sweeps.good].tolist())
        return sweeps

    def finish(self) -> None:
        if found := ", ".join(f"{n} {why}" for why, n in sorted(self.reasons.items()) if why):
            self.warn(f"unusable sweeps ({self.condition}): {found}")


class Reject(Node):
    """Rejects sweeps whose amplitude within the window passes a limit, or is not finite."""

    name = "reject"
    emits = Sweeps
    per_condition = False
    shapes_model = False
    limit: Volts | None = Field(
        description="The largest absolute value, in volts. No limit if null.", gt=0
    )

    def process(self, sweeps: Sweeps) -> Sweeps:
        inside = sweeps.data[..., sweeps.span]
        peak = np.maximum(inside.max(axis=(1, 2)), -inside.min(axis=(1, 2)))
        sweeps = sweeps.reject(~np.isfinite(peak), "not finite")
        return sweeps if self.limit is None else sweeps.reject(peak > self.limit, "amplitude")
