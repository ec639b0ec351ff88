"""The discrete wavelet transform as a matrix, with Mallat's wavelet or any of PyWavelets'.

The octave filter bank is that of Hoppe et al. 2001, II-A, and Dietl 2005, 2.2 and 2.3. Whatever
the extension, N samples give N coefficients.
"""

from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from sweepgraph import Array, InputError, suggest

Extension: TypeAlias = Literal["symmetric", "periodic", "zero"]


def mallat_lowpass(half_length: int = 128) -> Array:
    """The symmetric low-pass of Mallat's cubic-spline (Battle–Lemarié) wavelet, with sum 1.

    It has ``2 * half_length + 1`` taps. They decay for ever; the default ends below rounding.

    >>> mallat_lowpass()[128:131].round(5)
    array([ 0.54174,  0.30683, -0.0355 ])
    """

    def spline_autocorrelation(w: Array) -> Array:
        return np.asarray(1208 + 1191 * np.cos(w) + 120 * np.cos(2 * w) + np.cos(3 * w))

    w = np.linspace(0, np.pi, 4 * max(half_length, 128) + 1)
    gain = np.cos(w / 2) ** 4 * np.sqrt(spline_autocorrelation(w) / spline_autocorrelation(2 * w))
    return np.fft.irfft(gain)[np.abs(np.arange(-half_length, half_length + 1))]


def _filters(wavelet: str) -> list[tuple[Array, Array]]:
    """Low-pass and high-pass, each as the offsets from sample 2k and the taps there."""
    if wavelet == "mallat":
        low = np.sqrt(2) * mallat_lowpass()
        offsets = np.arange(len(low)) - len(low) // 2
        return [(offsets, low), (offsets + 1, low * (-1.0) ** offsets)]
    import pywt

    if wavelet not in (names := ["mallat", *pywt.wavelist(kind="discrete")]):
        raise InputError(f"there is no discrete wavelet '{wavelet}'. {suggest(wavelet, names)}")
    bank = np.array(pywt.Wavelet(wavelet).filter_bank[:2])
    offsets = bank.shape[1] // 2 - np.arange(bank.shape[1])
    return [(offsets[taps != 0], taps[taps != 0]) for taps in bank]


@lru_cache(maxsize=64)
def split_matrix(
    n: int, wavelet: str = "mallat", extension: Extension = "symmetric", orthonormal: bool = False
) -> Array:
    """One step of the filter bank, n × n: the low-pass rows, ⌈n/2⌉ of them, then the high-pass.

    Args:
        extension: How the signal goes on beyond its ends. ``symmetric`` needs a symmetric
            wavelet. It mirrors about the end samples, or between samples for filters of even
            length (Dietl 2005, 2.2). ``zero`` loses what spills over the ends.
        orthonormal: Mirroring about the end samples counts them half, so that the matrix is
            orthonormal only away from the ends. This weights them to make it exactly so, at the
            price that a constant no longer has zero detail at the ends.
    """
    filters = _filters(wavelet)
    lowpass = filters[0][1]
    about_samples = extension == "symmetric" and len(lowpass) % 2 == 1
    if extension == "symmetric" and not np.allclose(lowpass, lowpass[::-1]):
        raise InputError(f"the wavelet '{wavelet}' is not symmetric: use the periodic extension")
    if n < 2 or (n % 2 and not about_samples and extension != "zero"):
        raise InputError(f"{n} samples cannot be halved with the {extension} extension")
    rows = []
    for count, (offsets, taps) in zip(((n + 1) // 2, n // 2), filters, strict=True):
        row, at = np.arange(count)[:, None], 2 * np.arange(count)[:, None] + offsets
        if extension == "zero":
            taps = taps * ((at >= 0) & (at < n))
        elif about_samples:
            at = np.minimum(at % (2 * n - 2), -at % (2 * n - 2))
        elif extension == "symmetric":
            at = np.minimum(at % (2 * n), (-1 - at) % (2 * n))
        rows.append(np.zeros((count, n)))
        np.add.at(rows[-1], (row, at % n), taps)
    matrix = np.vstack(rows)
    if orthonormal and about_samples:
        weights = np.r_[0.5, np.ones(n - 2), 0.5] ** 0.5
        matrix *= np.r_[weights[::2], weights[1::2]][:, None] / weights
    matrix.flags.writeable = False
    return matrix


def _lengths(n: int, depth: int | None) -> list[int]:
    """How many samples enter each step."""
    deepest = max(n, 1).bit_length() - 1
    if not 1 <= (depth := deepest if depth is None else depth) <= deepest:
        raise InputError(f"{n} samples allow a depth of 1 to {deepest}, not {depth}")
    return [-(-n // 2**level) for level in range(depth)]


def dwt(
    signals: Array,
    wavelet: str = "mallat",
    extension: Extension = "symmetric",
    depth: int | None = None,
    orthonormal: bool = False,
) -> Array:
    """The transform along the last axis, to full depth by default.

    The order is that of Dietl 2005, eq. 2.21: the approximation, then the details from coarse to
    fine. `dwt_index` names the entries, and `split_matrix` explains the options.
    """
    out = np.array(signals, dtype=np.result_type(signals, float))
    for n in _lengths(out.shape[-1], depth):
        out[..., :n] = out[..., :n] @ split_matrix(n, wavelet, extension, orthonormal).T
    return out


@lru_cache(maxsize=8)
def dwt_matrix(
    n: int,
    wavelet: str = "mallat",
    extension: Extension = "symmetric",
    depth: int | None = None,
    orthonormal: bool = False,
) -> Array:
    """The n × n matrix H for which ``H @ x`` is ``dwt(x)`` (Dietl 2005, eq. 2.22)."""
    matrix = dwt(np.eye(n), wavelet, extension, depth, orthonormal).T
    matrix.flags.writeable = False
    return matrix


def dwt_index(n: int, depth: int | None = None) -> list[tuple[int, int]]:
    """The level and position of each coefficient. Level 1 is the finest, 0 the approximation."""
    lengths = _lengths(n, depth)
    counts = [(0, (lengths[-1] + 1) // 2)]
    counts += reversed([(level, length // 2) for level, length in enumerate(lengths, 1)])
    return [(level, position) for level, count in counts for position in range(count)]
