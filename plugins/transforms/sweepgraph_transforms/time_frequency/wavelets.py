"""Complex wavelets and the continuous wavelet transform (Corona-Strauss 2009, 2.3.1)."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from sweepgraph import Array, InputError

_NUMBER = r"(\d+(?:\.\d+)?)"


@dataclass(frozen=True)
class Wavelet:
    """A derivative of ``exp(i carrier t − t² / bandwidth)``, scaled to unit energy."""

    order: int
    carrier: float
    bandwidth: float

    @classmethod
    def named(cls, name: str) -> "Wavelet":
        """``cgauN`` of any order N, ``morlet`` (6 radians per standard deviation) or ``cmorB-C``.

        The names and shapes are PyWavelets', so ``cgau`` wavelets peak at negative frequency.
        """
        if match := re.fullmatch(r"cgau([1-9]\d*)", name):
            return cls(int(match[1]), -1.0, 1.0)
        if name == "morlet":
            return cls(0, 6.0, 2.0)
        match = re.fullmatch(f"cmor{_NUMBER}-{_NUMBER}", name)
        if match and float(match[1]) > 0 and float(match[2]) > 0:
            return cls(0, 2 * math.pi * float(match[2]), float(match[1]))
        raise InputError(
            f"there is no complex wavelet '{name}': use cgauN (such as cgau6), morlet, or "
            "cmorB-C with a bandwidth and a centre frequency (such as cmor1.5-1.0)"
        )

    @property
    def reach(self) -> float:
        """The time, at scale 1, beyond which the wavelet is below 1e-10 of its peak."""
        return (7.0 if self.order else 5.0) * math.sqrt(self.bandwidth)

    @property
    def centre_frequency(self) -> float:
        """In cycles per sample at scale 1.

        For ``cgau`` the spectrum's peak is rounded to a tenth, as in the papers and PyWavelets.
        """
        if not self.order:
            return self.carrier / (2 * math.pi)
        return round((1 + math.sqrt(1 + 8 * self.order)) / (4 * math.pi), 1)

    def __call__(self, t: Array) -> Array:
        grid, step = np.linspace(-self.reach, self.reach, 2001, retstep=True)
        return np.asarray(self._shape(t) / (np.linalg.norm(self._shape(grid)) * math.sqrt(step)))

    def _shape(self, t: Array) -> Array:
        # Hermite's recurrence, rescaled at each step so that high orders do not overflow.
        slope = 1j * self.carrier - 2 * t / self.bandwidth
        before, now = 0.0, np.exp(1j * self.carrier * t - t**2 / self.bandwidth)
        for k in range(self.order):
            after = (slope * now - math.sqrt(2 * k) * before) / math.sqrt(2 * k + 2)
            before, now = now, after
        return np.asarray(now)

    def kernel(self, scale: float) -> Array:
        """The conjugate of eq. 2.3.7 at whole samples, centred: one coefficient's weights."""
        if not (math.isfinite(scale) and scale >= 2 * self.centre_frequency):
            raise InputError(
                f"a scale of {scale:g} samples lies above half the sampling rate: this wavelet "
                f"needs at least {2 * self.centre_frequency:.3g}"
            )
        half = math.ceil(self.reach * scale)
        return np.asarray(self(np.arange(-half, half + 1) / scale).conj() / math.sqrt(scale))


def wavelet_scales(frequencies: Sequence[float] | Array, sfreq: float, wavelet: str) -> Array:
    """The scales, in samples, of pseudo-frequencies in hertz. It also converts the other way.

    >>> wavelet_scales([288], 19200, "cgau6")
    array([40.])
    """
    return np.divide(Wavelet.named(wavelet).centre_frequency * sfreq, frequencies)


def wavelet_transform(
    sweeps: Array, scales: Sequence[float] | Array, wavelet: str = "cgau6"
) -> Array:
    """Eq. 2.3.8 in double precision: … × samples to … × scales × samples. Zeros pad the ends."""
    mother, data = Wavelet.named(wavelet), np.asarray(sweeps)
    kernels = (np.array(mother.kernel(scale)[::-1], ndmin=data.ndim) for scale in scales)
    rows = [scipy.signal.fftconvolve(data, kernel, mode="same", axes=-1) for kernel in kernels]
    return np.stack(rows, axis=-2)
