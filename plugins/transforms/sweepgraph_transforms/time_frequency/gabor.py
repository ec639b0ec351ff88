"""Gabor frames on the analytic signal (Corona-Strauss 2009, 2.3.2 and 3.1.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy
from sweepgraph import Array, InputError

_REACH = 7.0  # Standard deviations, beyond which a Gaussian is below 1e-10.


def analytic_signal(sweeps: Array) -> Array:
    """The sweeps plus i times their Hilbert transform, along the last axis."""
    n = np.shape(sweeps)[-1]
    spectrum = np.fft.rfft(sweeps)
    spectrum[..., 1 : (n + 1) // 2] *= 2
    return np.fft.ifft(spectrum, n)


@dataclass(frozen=True)
class GaborFrame:
    """Shifted and modulated Gaussians, for signals of ``samples`` samples (eq. 2.3.13).

    Band m spans m to m + 1 times ``sfreq / (2 * bands)``, so its atoms oscillate at the middle of
    that range. The bands from ``bands`` on are the negative frequencies. An analytic signal only
    leaks into them, but exact synthesis needs that leak.

    Attributes:
        bands: How many bands span the range up to half the sampling rate.
        hop: The samples between atoms.
        width: The Gaussian's standard deviation in samples. By default each band is at half
            power at its edges.
    """

    samples: int
    bands: int = 60
    hop: int = 1
    width: float | None = None

    def __post_init__(self) -> None:
        if self.bands < 1 or not 1 <= self.hop < 2 * self.bands or self.sigma <= 0:
            raise InputError(
                "a Gabor frame needs at least one band, a positive width, and a hop of fewer "
                f"samples than twice the number of bands; not {self}"
            )

    @classmethod
    def at_rate(
        cls, samples: int, sfreq: float, spacing: float, width: float | None = None, hop: int = 1
    ) -> "GaborFrame":
        """The frame whose bands are about ``spacing`` hertz wide; ``width`` is in seconds."""
        return cls(samples, round(sfreq / (2 * spacing)), hop, width and width * sfreq)

    @property
    def sigma(self) -> float:
        """The window's standard deviation in samples."""
        half_power = 2 * self.bands * math.sqrt(math.log(2)) / math.pi
        return half_power if self.width is None else self.width

    @property
    def period(self) -> int:
        """The length to which signals are padded with zeros, so that no atom wraps around."""
        unit = math.lcm(self.hop, 2 * self.bands)
        return unit * math.ceil((self.samples + _REACH * self.sigma) / unit)

    @property
    def centres(self) -> Array:
        """The sample at which each column of coefficients is centred, padding included."""
        return np.arange(0, self.period, self.hop)

    def frequencies(self, bands: Sequence[int] | Array) -> Array:
        """The middles of some bands, in cycles per sample."""
        if not all(0 <= band < self.bands for band in bands):
            raise InputError(f"the Gabor bands are 0 to {self.bands - 1}, not {list(bands)}")
        return np.divide(np.add(bands, 0.5), 2 * self.bands)

    @cached_property
    def window(self) -> Array:
        """The Gaussian, of unit energy, centred on sample 0 of the period."""
        t = np.arange(self.period)
        window = np.exp(-0.5 * (np.minimum(t, self.period - t) / self.sigma) ** 2)
        return np.asarray(window / np.linalg.norm(window))

    @cached_property
    def dual_window(self) -> Array:
        """The inverse frame operator applied to the window (eq. 2.3.12).

        The operator couples only samples that are a multiple of ``2 * bands`` apart, so it falls
        into that many small systems.
        """
        shifted = self._folded(self._shifts(self.window)).transpose(2, 1, 0)
        operator = 2 * self.bands * shifted @ shifted.transpose(0, 2, 1)
        spectrum = np.linalg.eigvalsh(operator)
        if spectrum.min() < 1e-8 * spectrum.max():
            raise InputError(f"{self} cannot be inverted: change the width, or shorten the hop")
        return np.linalg.solve(operator, self._folded(self.window).T[..., None]).T.ravel()

    def analyse(self, signals: Array) -> Array:
        """Eq. 2.3.15: … × samples to … × (2 × bands) × centres."""
        padded = np.zeros((*np.shape(signals)[:-1], self.period), complex)
        padded[..., : self.samples] = signals * self._half_band.conj()
        windows = self._folded(self._shifts(self.window))
        folded = np.einsum("...lk,nlk->...kn", self._folded(padded), windows, optimize=True)
        return np.fft.fft(folded, axis=-2)

    def synthesise(self, coefficients: Array) -> Array:
        """Eq. 2.3.16, the inverse of `analyse`."""
        folded = np.fft.ifft(coefficients, axis=-2, norm="forward")
        windows = self._folded(self._shifts(self.dual_window))
        padded = np.einsum("...kn,nlk->...lk", folded, windows, optimize=True)
        padded = padded.reshape(*padded.shape[:-2], self.period)
        return np.asarray(padded[..., : self.samples] * self._half_band)

    def atoms(
        self, bands: Sequence[int] | Array, centres: Sequence[int] | Array, dual: bool = False
    ) -> Array:
        """A few atoms, or their duals: bands × centres × samples.

        Unlike in eq. 2.3.13, each has phase zero at its own centre, as a wavelet has. That turns
        a coefficient by a fixed angle and leaves its phase stability as it is.
        """
        lags = np.arange(self.samples) - np.asarray(centres)[:, None]
        window = (self.dual_window if dual else self.window)[lags % self.period]
        return np.asarray(
            window * np.exp(2j * np.pi * self.frequencies(bands)[:, None, None] * lags)
        )

    def weights(self, bands: Sequence[int] | Array, centres: Sequence[int] | Array) -> Array:
        """Samples × bands × centres: what takes a real sweep to its analytic signal's coefficients.

        The analytic signal is a self-adjoint map, so it can be taken of the atoms once instead.
        """
        atoms = self.atoms(bands, centres)
        analytic = analytic_signal(atoms.real) + 1j * analytic_signal(atoms.imag)
        return np.moveaxis(analytic.conj(), -1, 0)

    @property
    def _half_band(self) -> Array:
        return np.exp(0.5j * np.pi * np.arange(self.samples) / self.bands)

    def _shifts(self, window: Array) -> Array:
        return np.asarray(scipy.linalg.circulant(window).T[:: self.hop])

    def _folded(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], -1, 2 * self.bands)


@lru_cache(maxsize=16)
def _weights(frame: GaborFrame, bands: tuple[int, ...], grid: range) -> Array:
    # As real pairs, so that the real sweeps need half the arithmetic.
    return np.ascontiguousarray(frame.weights(bands, grid)).reshape(frame.samples, -1).view(float)


def gabor_coefficients(data: Array, frame: GaborFrame, bands: list[int], grid: range) -> Array:
    """Sweeps × bands × times, of the analytic signals of real sweeps."""
    pairs = data @ _weights(frame, tuple(bands), grid)
    return np.asarray(pairs.view(complex).reshape(len(data), len(bands), len(grid)))


def adjust_phase(
    sweeps: Array,
    frame: GaborFrame,
    bands: Sequence[int],
    span: slice,
    rng: np.random.Generator,
    jitter: float = 0.4,
) -> Array:
    """Sweeps × samples, resynthesised with a stabilised phase (Corona-Strauss 2009, 3.1.3).

    Within ``bands`` and the samples ``span``, each coefficient keeps its size, and takes the mean
    phase of all sweeps plus up to ``jitter`` radians. The result shows what phase locking does to
    an average. It makes a response out of noise too, so it must never be tested.
    """
    centres = np.intersect1d(frame.centres, np.arange(frame.samples)[span])
    old = sweeps @ frame.weights(bands, centres).reshape(frame.samples, -1)
    mean = np.angle(np.exp(1j * np.angle(old)).sum(axis=0))
    new = np.abs(old) * np.exp(1j * (mean + rng.uniform(0, jitter, old.shape)))
    # Synthesis is linear and exact, so only the change needs it.
    duals = frame.atoms(bands, centres, dual=True).reshape(-1, frame.samples)
    return np.asarray(sweeps + ((new - old) @ duals).real)
