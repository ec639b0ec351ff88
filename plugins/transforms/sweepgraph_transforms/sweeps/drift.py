"""Noticing a response whose latency changes steadily through a recording."""

import numpy as np
from sweepgraph import Array, Node, Sweeps

_BLOCKS = 32
_LEAST_BLOCKS = 8
_FREQUENCIES = 48
_SLOPES = 41
# Noise and steady responses gain under half of this from the best of the slopes.
_LEAST_GAIN = 30.0
# Smaller shifts blur no wave of the brainstem.
_LEAST_SHIFT = 2e-4
# Blocks of uneven length keep mains hum from turning steadily from one block to the next.
_DITHER = np.random.default_rng(0).integers(0, 4, 1009)


def _evidence(spectra: Array, step: float, delays: Array) -> Array:
    """The log likelihood ratio of a response in each channel, for each row of ``delays``.

    ``spectra`` is blocks × channels × multiples of ``step`` Hz, of unit power over the blocks.
    """
    turn = np.exp(2j * np.pi * step * delays)
    turns = np.cumprod(np.broadcast_to(turn, (spectra.shape[2], *turn.shape)), axis=0)
    power = np.maximum(np.abs(turns @ spectra.transpose(2, 0, 1)) ** 2, 1)
    return np.asarray((power - 1 - np.log(power)).sum(axis=0))


def latency_drift(sums: Array, times: Array, sfreq: float) -> tuple[float, float]:
    """The drift in seconds a second that best aligns blocks of sweeps, and its evidence.

    ``sums`` is blocks × channels × samples, and ``times`` holds when each block was recorded. The
    evidence is the log likelihood ratio of that drift against none.
    """
    samples = sums.shape[2]
    edge = np.minimum(np.arange(samples), np.arange(samples)[::-1]) / (0.15 * samples)
    taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    spectra = np.fft.rfft((sums - sums.mean(axis=2, keepdims=True)) * taper)
    spectra = spectra[..., 1 : _FREQUENCIES + 1]
    size = np.linalg.norm(spectra, axis=0)
    spectra /= np.where(size > 0, size, 1)
    times, step = times - times.mean(), sfreq / samples

    def evidence(slopes: Array) -> Array:
        return _evidence(spectra, step, np.outer(slopes, times))

    steady, best, reach = evidence(np.zeros(1))[0], 0.0, 0.5 / step / np.ptp(times)
    for _ in "coarse", "fine":
        slopes = best + np.linspace(-reach, reach, _SLOPES)
        gains = (evidence(slopes) - steady).max(axis=1)
        best, reach = float(slopes[gains.argmax()]), slopes[1] - slopes[0]
    return best, float(gains.max())


class CheckDrift(Node):
    """Warns if a response's latency drifts, as when events come from another clock than the EEG.

    It keeps at most 32 sums of successive sweeps, and needs the time of each stimulus.
    """

    name = "check_drift"

    def start(self) -> None:
        self.seen, self.block_size = 0, 4
        self.sums: Array | None = None
        self.counts, self.times = np.zeros(_BLOCKS), np.zeros(_BLOCKS)

    def process(self, sweeps: Sweeps) -> None:
        rows = np.flatnonzero(sweeps.good & np.isfinite(sweeps.onsets))
        if self.sums is None:
            self.sums, self.sfreq = np.zeros((_BLOCKS, *sweeps.data.shape[1:])), sweeps.sfreq
        if not rows.size or sweeps.data.shape[1:] != self.sums.shape[1:]:
            return
        index = self.seen + np.arange(len(rows))
        index += _DITHER[index % len(_DITHER)]
        self.seen += len(rows)
        while index.max() >= _BLOCKS * self.block_size:
            self.block_size *= 2
            for held in self.sums, self.counts, self.times:
                held[: _BLOCKS // 2], held[_BLOCKS // 2 :] = held[::2] + held[1::2], 0
        blocks = index // self.block_size
        for block in range(blocks.min(), blocks.max() + 1):
            own = rows[blocks == block]
            self.sums[block] += sweeps.data[own].sum(axis=0)
            self.times[block] += sweeps.onsets[own].sum()
            self.counts[block] += len(own)

    def finish(self) -> None:
        used, opening = self.counts > 0, "the response's latency drifts"
        if self.sums is None or used.sum() < _LEAST_BLOCKS or self.sums.shape[2] < 8:
            return
        times = self.times[used] / self.counts[used]
        if not np.ptp(times) or any(text.startswith(opening) for text in self.run.warnings):
            return
        slope, evidence = latency_drift(self.sums[used], times, self.sfreq)
        if evidence > _LEAST_GAIN and abs(slope) * np.ptp(times) > _LEAST_SHIFT:
            self.warn(
                f"{opening} by {slope * 6e4:+.2g} ms a minute ({self.condition}), which blurs the "
                "average and can hide the response. The events' clock may differ from the EEG's: "
                "record the triggers with the EEG, or correct the events' times."
            )
