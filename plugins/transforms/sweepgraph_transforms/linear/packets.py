"""The DWT and wavelet packets, as trees of two-channel filter banks (Dietl 2005, 2.3 and 2.4)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy
from sweepgraph import Array, InputError

from ..dwt.matrix import Extension, split_matrix
from .transform import Transform

# The way from the root to a band: 0 for each low-pass, 1 for each high-pass.
Path = tuple[int, ...]


def entropy(coefficients: Array) -> Array:
    """Shannon's entropy of the energy along the last axis (eq. 2.25).

    >>> float(entropy(np.array([1, 1, 0, 0])).round(4))
    0.6931
    """
    energy = np.abs(coefficients) ** 2
    total = energy.sum(axis=-1, keepdims=True)
    return np.asarray(scipy.special.entr(energy / np.where(total, total, 1)).sum(axis=-1))


@dataclass(frozen=True)
class _Bank:
    wavelet: str
    extension: Extension
    shortest: int

    def halves(self, band: Array, path: Path) -> list[Array]:
        """The low and high half of each row, or nothing if the band cannot be split."""
        length = band.shape[1]
        if length < 2 * self.shortest:
            return []
        try:
            matrix = split_matrix(length, self.wavelet, self.extension, True)
        except InputError:
            if not path:
                raise
            return []
        return np.split(band @ matrix.T, [(length + 1) // 2], axis=1)

    def best(self, band: Array, path: Path = ()) -> tuple[float, list[Path]]:
        """The least entropy that a band's part of unit-energy signals can have, and its leaves."""
        own = float(scipy.special.entr(band**2).sum())
        below = [self.best(half, (*path, i)) for i, half in enumerate(self.halves(band, path))]
        if below and (split := below[0][0] + below[1][0]) < own:
            return split, below[0][1] + below[1][1]
        return own, [path]

    def bands(
        self, band: Array, leaves: list[Path] | None, path: Path = ()
    ) -> Iterator[tuple[Path, Array]]:
        """The leaves' coefficients. Without ``leaves``, only low-pass bands are split."""
        last = any(path) if leaves is None else path in leaves
        halves = [] if last else self.halves(band, path)
        if not halves:
            yield path, band
        for i, half in enumerate(halves):
            yield from self.bands(half, leaves, (*path, i))

    def transform(self, name: str, samples: int, leaves: list[Path] | None) -> Transform:
        bands = [(_edges(path), atoms.T) for path, atoms in self.bands(np.eye(samples), leaves)]
        bands.sort(key=lambda band: band[0])
        tiles = [
            (i * samples / len(atoms), (i + 1) * samples / len(atoms), *edges)
            for edges, atoms in bands
            for i in range(len(atoms))
        ]
        return Transform(name, np.vstack([atoms for _, atoms in bands]), np.array(tiles))


def _edges(path: Path) -> tuple[float, float]:
    """A band's frequencies. Decimating a high-pass band mirrors its spectrum."""
    index = 0
    for branch in path:
        index = 2 * index + (branch ^ index % 2)
    width = 0.5 / 2 ** len(path)
    return index * width, (index + 1) * width


def wavelets(
    samples: int, wavelet: str = "mallat", extension: Extension = "symmetric", shortest: int = 1
) -> Transform:
    """The DWT, split for as long as both halves keep ``shortest`` coefficients."""
    return _Bank(wavelet, extension, shortest).transform("dwt", samples, None)


def packets(
    signals: Array, wavelet: str = "mallat", extension: Extension = "symmetric", shortest: int = 1
) -> Transform:
    """The wavelet packet basis in which signals × samples have the least entropy in sum.

    Entropy adds over bands, so pruning the full tree from its leaves finds the best of all bases.
    """
    bank = _Bank(wavelet, extension, shortest)
    norms = np.linalg.norm(signals, axis=1, keepdims=True)
    _, leaves = bank.best(signals / np.where(norms, norms, 1))
    return bank.transform("packets", signals.shape[1], leaves)
