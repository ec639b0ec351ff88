"""Made-up artefacts of many forms, for the real noise and responses of a mouse."""

import numpy as np
from scipy import signal
from sweepgraph import Sweeps

SFREQ = 24414.0625
MS = np.arange(366) / SFREQ * 1e3
KINDS = ("pip", "ringing", "pulse", "microphonic", "crosstalk", "hum")


def shape(kind, rng):
    """From 1 peak to trough in the window of a mouse, after its amplifier's filter."""
    khz, phase, length = rng.uniform(0.8, 6), rng.uniform(0, 7), rng.uniform(2, 6)
    late = np.maximum(MS - rng.uniform(0, 1.2), 0)
    if kind in ("pip", "microphonic"):
        wave = np.sin(2 * np.pi * khz * late) * np.clip(np.minimum(late, length - late) * 2, 0, 1)
    elif kind == "ringing":
        wave = np.sin(2 * np.pi * min(khz, 3) * late) * np.exp(-late / rng.uniform(0.5, 2))
    elif kind == "hum":
        wave = sum(np.sin(2 * np.pi * 0.06 * k * MS + k * k * phase) / k for k in range(1, 20, 2))
    else:
        wave = 1.0 * ((late > 0) & (late < length))
    wave = signal.sosfilt(signal.butter(1, [300, 3000], "band", fs=SFREQ, output="sos"), wave)
    return wave / np.ptp(wave[(MS > 1) & (MS < 8)])


def artefact(kind, levels, visible, rng):
    """Levels × samples, of 0.6 to 1.2 µV at the level ``visible``.

    It follows the sound's pressure, but a microphonic saturates, and crosstalk and hum are
    constant. Each level's gain is up to 1 dB off, and its trigger jitters by a few microseconds.
    """
    gains = 10 ** ((np.asarray(levels) - visible) / 20)
    if kind == "microphonic":
        gains = 1.3 * gains / np.hypot(1, gains / rng.uniform(1.5, 4))
    elif kind in ("crosstalk", "hum"):
        gains = np.ones(len(gains))
    wave = rng.uniform(6e-7, 1.2e-6) * shape(kind, rng)
    jitter = rng.normal(0, 0.002, len(gains))
    gains = gains * 10 ** (rng.uniform(-1, 1, len(gains)) / 20)
    return np.array([g * np.interp(MS - j, MS, wave) for g, j in zip(gains, jitter, strict=True)])


class Mouse:
    """The real sweeps of one mouse, by level."""

    def __init__(self, path):
        with np.load(path) as file:
            self.data, self.level = file["sweeps"].astype(float), file["level"]
        quiet = self.data[self.level <= 5]
        self.quiet = quiet - quiet.mean(axis=0)

    def sweeps(self, level, count, rng):
        """Real sweeps of a level, or under 10 dB its noise with random signs."""
        if level >= 10:
            return rng.permutation(self.data[self.level == level])[:count]
        return rng.permutation(self.quiet)[:count] * rng.choice([-1, 1], (count, 1))

    def series(self, levels, loss, added, rng, averaged, count=256):
        """Sweeps or averages of an ear with a ``loss`` in dB, plus each level's ``added``."""
        rows = [
            self.sweeps(level - loss, count, rng) + own
            for level, own in zip(levels, added, strict=True)
        ]
        if averaged:
            means, counts = np.mean(rows, axis=1), np.full(len(levels), count)
            return Sweeps(means, SFREQ, labels={"level": levels}, counts=counts)
        return Sweeps(np.concatenate(rows), SFREQ, labels={"level": np.repeat(levels, count)})
