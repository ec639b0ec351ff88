"""Measuring spectral lines, and the noise beside them, at any frequency.

All lines are fitted together by weighted least squares, with mains hum, drift and any loud tones.
So none needs to fall on a bin, and a steady one does not leak into another. A bin is the inverse
of the window's length.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from sweepgraph import Array

NEIGHBOURS = 12
"""The frequencies on each side of a line at which its noise is measured, where there is room."""

_APART = 0.9  # bins between two lines that can be told apart
_REACH = 24  # bins within which neighbours are sought
_LEAST_CYCLES = 3
_DRIFT_ORDER = 2
_WANDER = 0.002  # the part of its frequency by which the mains strays in a usual grid
_MOST_NOISE_GAIN = 2.0
# Machines on the mains make lines of their own. Induction motors run up to this part below a
# harmonic, and where the mains has 50 Hz, railways and other loads make multiples of a third of it.
_SLIP, _THIRD = 0.03, 50 / 3


@dataclass(frozen=True)
class Layout:
    """What a sweep holds. All frequencies are in Hz.

    Attributes:
        lines: The frequencies to test.
        tones: Loud tones that are not tested, and whose level or frequency may stray a little.
        others: Further lines that may be there, and are no noise.
        hum: Harmonics of the mains.
        taper: The part of the window that lies in its two ramps. More lets less leak from far
            away, and less is more sensitive.
        band: Where lines and their neighbours must lie.
    """

    samples: int
    sfreq: float
    tmin: float
    lines: tuple[float, ...]
    tones: tuple[float, ...] = ()
    others: tuple[float, ...] = ()
    hum: tuple[float, ...] = ()
    taper: float = 0.1
    band: tuple[float, float] | None = None

    @property
    def bin(self) -> float:
        """The window's resolution."""
        return self.sfreq / self.samples

    @property
    def usable(self) -> tuple[float, float]:
        """The lowest and the highest frequency that can be measured."""
        low, high = self.band or (0, np.inf)
        return max(low, _LEAST_CYCLES * self.bin), min(high, self.sfreq / 2 - self.bin)


@dataclass(frozen=True, eq=False)
class Line:
    """How to measure one line.

    Attributes:
        rows: Weights of the samples, which give the complex amplitude of the line and then of each
            neighbour. In white noise all of them vary alike.
        offsets: Each neighbour's distance in bins, the nearest first.
        sides: The neighbours below and those above, as indices of ``offsets``, as far as no hum
            or tone lies between them and the line. There are none where machines make lines.
        problem: Why the line cannot be tested, if it cannot.
    """

    frequency: float
    rows: Array
    offsets: Array
    sides: tuple[Array, Array]
    problem: str | None

    def measure(self, sweeps: Array) -> Array:
        """Sweeps × (line, neighbours). A cosine of amplitude a and phase φ gives a·exp(iφ)."""
        return np.asarray(sweeps @ self.rows.real.T + 1j * (sweeps @ self.rows.imag.T))


def harmonics(mains: Sequence[float], highest: float) -> tuple[float, ...]:
    """The multiples of each mains frequency, up to ``highest``.

    >>> harmonics([50, 60], 130)
    (50, 60, 100, 120)
    """
    return tuple(sorted({f * n for f in mains for n in range(1, int(highest // f) + 1)}))


@lru_cache(maxsize=8)
def plan(layout: Layout) -> tuple[tuple[Line, ...], Array]:
    """How to measure each line, and the weights that give each tone's complex amplitude."""
    times = layout.tmin + np.arange(layout.samples) / layout.sfreq
    across = np.linspace(-1, 1, layout.samples)
    weights = scipy.signal.windows.tukey(layout.samples + 2, layout.taper)[1:-1]
    hum = [f for f in layout.hum if _matters(f, layout)]
    # A tone that strays is a steady one under a smooth envelope, here a polynomial of this order.
    fitted = [(f, 0) for f in (*layout.lines, *layout.tones, *layout.others)]
    fitted += [(f, order) for f in layout.tones for order in (1, 2)]
    fitted += [(f, order) for f in hum for order in (0, 1)]
    envelopes = np.polynomial.legendre.legvander(across, _DRIFT_ORDER).T
    waves = np.array(
        [
            envelopes[order] * np.exp(2j * np.pi * f * times) * _held(f, layout)
            for f, order in fitted
        ]
    )
    design = np.vstack([waves.real, -waves.imag, envelopes])
    fit = np.linalg.pinv((design * weights) @ design.T, 1e-11, hermitian=True) @ (design * weights)
    amplitudes = fit[: len(waves)] + 1j * fit[len(waves) : 2 * len(waves)]
    alone = 2 * np.linalg.norm(weights) / weights.sum()

    lines = []
    for index, frequency in enumerate(layout.lines):
        own, offsets = amplitudes[index], _free_offsets(frequency, layout)
        beside = weights * np.exp(-2j * np.pi * np.outer(frequency + offsets * layout.bin, times))
        beside -= (beside @ design.T) @ fit
        beside *= np.linalg.norm(own) / np.linalg.norm(beside, axis=1, keepdims=True)
        problem = _problem(index, layout)
        if not problem and np.linalg.norm(own) > _MOST_NOISE_GAIN * alone:
            problem = f"{frequency:g} Hz is crowded by hum or other rates: use a longer window"
        sides = _sides(frequency, offsets, layout)
        lines.append(Line(frequency, np.vstack([own, beside]), offsets, sides, problem))
    return tuple(lines), amplitudes[len(lines) : len(lines) + len(layout.tones)]


def _held(frequency: float, layout: Layout) -> bool:
    """Whether the samples can hold a frequency. Fitting its alias would hide a true line."""
    return 0 < frequency < layout.sfreq / 2


def _matters(hum: float, layout: Layout) -> bool:
    """Whether a harmonic is one of the strong low ones, or else near a line."""
    near = min(abs(hum - line) for line in layout.lines) < 2 * _REACH * layout.bin
    return near or hum <= 3 * min(layout.hum)


def _near_hum(frequency: float, layout: Layout) -> float | None:
    found = (f for f in layout.hum if abs(frequency - f) < _APART * layout.bin + _WANDER * f)
    return next(found, None)


def _problem(index: int, layout: Layout) -> str | None:
    line, (low, high) = layout.lines[index], layout.usable
    window = f"in a window of {1 / layout.bin:.3g} s"
    if not low <= line <= high:
        return f"{line:g} Hz lies outside {low:.4g} to {high:.4g} Hz, the range {window}"
    if hum := _near_hum(line, layout):
        return f"{line:g} Hz cannot be told from mains hum at {hum:g} Hz {window}"
    for other in (*layout.lines[:index], *layout.lines[index + 1 :], *layout.others):
        if abs(line - other) < _APART * layout.bin:
            return f"{line:g} Hz cannot be told from the rate {other:g} Hz {window}"
    for tone in layout.tones:
        if abs(line - tone) < _LEAST_CYCLES * layout.bin:
            return f"{line:g} Hz cannot be told from the tone at {tone:g} Hz {window}"
    return None


def _free_offsets(line: float, layout: Layout) -> Array:
    """The nearest whole numbers of bins from a line at which there is only noise."""
    known, (low, high) = np.array([*layout.lines, *layout.others]), layout.usable

    def free(offset: int) -> bool:
        frequency = line + offset * layout.bin
        return bool(
            low <= frequency <= high
            and np.abs(known - frequency).min() >= _APART * layout.bin
            and all(abs(tone - frequency) >= _LEAST_CYCLES * layout.bin for tone in layout.tones)
            and not _near_hum(frequency, layout)
        )

    steps = range(1, _REACH + 1)
    sides = ([sign * k for k in steps if free(sign * k)][:NEIGHBOURS] for sign in (-1, 1))
    return np.array(sorted((k for side in sides for k in side), key=abs), int)


def _among_machines(line: float, layout: Layout) -> bool:
    reach = layout.bin / 2 + 0.5
    if 50 in layout.hum and line < 150 and abs(line - _THIRD * round(line / _THIRD)) < reach:
        return True
    return any((1 - _SLIP) * f - reach < line < f for f in layout.hum if f < 150)


def _sides(line: float, offsets: Array, layout: Layout) -> tuple[Array, Array]:
    if _among_machines(line, layout):
        return offsets[:0], offsets[:0]
    # The skirt of a loud tone falls away from it, so only the noise on its near side tells.
    loud = (np.array([*layout.hum, *layout.tones]) - line) / layout.bin
    below, above = loud[loud < 0].max(initial=-np.inf), loud[loud > 0].min(initial=np.inf)
    return (
        np.flatnonzero((offsets < 0) & (offsets > below)),
        np.flatnonzero((offsets > 0) & (offsets < above)),
    )
