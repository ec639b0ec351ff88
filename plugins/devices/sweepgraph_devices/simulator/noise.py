"""Endless noise for a simulated subject, in fixed blocks, so that chunks do not matter."""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy
from sweepgraph import Array
from sweepgraph_stimuli import Track

BLOCK = 2**14


@lru_cache(maxsize=16)
def _pink(band: tuple[float, float], sfreq: float) -> Array:
    """A filter from white noise to 1/f noise with a power of 1 in ``band``."""
    corners = band[0] / 3 * 2.5 ** np.arange(np.log(1.5 * sfreq / band[0]) // np.log(2.5) + 1)
    roots = np.exp(-2 * np.pi * corners / sfreq)
    # Poles and zeros take turns, which halves a pole's slope. The first pair is a high-pass.
    poles, zeros = [roots[0], *roots[::2]], [1.0, *roots[1::2]]
    sos = scipy.signal.zpk2sos(zeros, poles, 1)
    grid = np.linspace(band[0], min(band[1], sfreq / 2), 2000)
    gain = np.abs(scipy.signal.sosfreqz(sos, grid, fs=sfreq)[1])
    sos[0, :3] /= np.sqrt(np.trapezoid(gain**2, grid) / (sfreq / 2))
    return np.asarray(sos)


def coloured(band: tuple[float, float], sfreq: float, rng: np.random.Generator) -> Iterator[Array]:
    """Gaussian noise whose power falls as 1/f, with an RMS of 1 within ``band``."""
    sos = _pink(band, sfreq)
    state = np.zeros((len(sos), 2))
    while True:
        block, state = scipy.signal.sosfilt(sos, rng.standard_normal(BLOCK), zi=state)
        yield block


def _through(knots: Iterator[float], spacing: float) -> Iterator[Array]:
    """Straight lines through values that lie ``spacing`` samples apart."""
    values, first = [next(knots)], 0
    for start in itertools.count(0, BLOCK):
        passed = int(start / spacing) - first
        first += passed
        values = values[passed:]
        values += itertools.islice(knots, int((start + BLOCK) / spacing) + 2 - first - len(values))
        at = (first + np.arange(len(values))) * spacing - start
        yield np.interp(np.arange(BLOCK), at, values)


def drift(decibels: float, sfreq: float, rng: np.random.Generator) -> Iterator[Array]:
    """A gain with a mean square of 1, which wanders by ``decibels`` (SD) over about 20 s."""
    spread, memory = decibels * np.log(10) / 20, np.exp(-1 / 20)

    def knots() -> Iterator[float]:
        state = rng.standard_normal()
        while True:
            yield np.exp(spread * state - spread**2)
            state = memory * state + np.sqrt(1 - memory**2) * rng.standard_normal()

    return _through(knots(), sfreq)


def heavy_tails(freedom: float, spacing: float, rng: np.random.Generator) -> Iterator[Array]:
    """A gain, new every ``spacing`` samples, that gives Gaussian noise the tails of Student's t."""
    gains = (np.sqrt((freedom - 2) / rng.chisquare(freedom)) for _ in itertools.count())
    return _through(gains, spacing)


def echoing(blocks: Iterator[Array], correlation: float, lag: int) -> Iterator[Array]:
    """The same noise, correlated with itself ``lag`` samples earlier."""
    past = np.zeros(lag)
    for block in blocks:
        joined = np.concatenate([past, np.sqrt(1 - correlation**2) * block])
        for start in range(0, len(block), lag):
            target = joined[start + lag : start + 2 * lag]
            target += correlation * joined[start : start + len(target)]
        past = joined[-lag:]
        yield joined[lag:]


def slow_waves(sfreq: float, rng: np.random.Generator) -> Iterator[Array]:
    """Noise below about 2 Hz, with an RMS of 1, which neighbouring sweeps share."""
    return _through((np.sqrt(1.5) * rng.standard_normal() for _ in itertools.count()), sfreq / 4)


def hum(frequency: float, sfreq: float, rng: np.random.Generator) -> Iterator[Array]:
    """Mains hum with a peak of 1 at the fundamental, and weaker odd harmonics."""
    harmonics = [(n, rng.uniform(0, 2 * np.pi)) for n in (1, 3, 5) if n * frequency < sfreq / 2]
    for start in itertools.count(0, BLOCK):
        angle = 2 * np.pi * frequency / sfreq * np.arange(start, start + BLOCK)
        yield sum((np.sin(n * angle + phase) / n for n, phase in harmonics), np.zeros(BLOCK))


def _scattered(events: Iterator[tuple[float, Array]], sfreq: float) -> Iterator[Array]:
    """Waveforms, each some seconds after the one before."""
    track, time = Track(), 0.0
    while True:
        while time * sfreq < track.position + BLOCK:
            wait, wave = next(events)
            time += wait
            track.add(round(time * sfreq), wave)
        yield track.take(BLOCK)


def heartbeat(pulse: float, sfreq: float, rng: np.random.Generator) -> Iterator[Array]:
    """Lopsided QRS complexes with a peak of 1, about ``pulse`` times a second."""
    width = 0.008 / pulse
    x = np.arange(-6 * width, 6 * width, 1 / sfreq) / width
    beat = np.exp(-(x**2) / 2) - 0.4 * np.exp(-(x**2) / 12.5)
    beat /= np.abs(beat).max()
    return _scattered(((rng.uniform(0.9, 1.1) / pulse, beat) for _ in itertools.count()), sfreq)


def muscle(rate: float, sfreq: float, rng: np.random.Generator) -> Iterator[Array]:
    """Bursts of 0.1 to 0.5 s, ``rate`` times a second, with an RMS of 1 at their height."""
    smoothing = np.hanning(max(round(sfreq / 500), 1) + 2)

    def burst() -> Array:
        count = round(rng.uniform(0.1, 0.5) * sfreq)
        noise = np.diff(np.convolve(rng.standard_normal(count + 1), smoothing, "same"))
        return np.asarray(noise / noise.std() * np.hanning(count))

    return _scattered(((rng.exponential(1 / rate), burst()) for _ in itertools.count()), sfreq)
