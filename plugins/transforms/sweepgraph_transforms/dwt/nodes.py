"""The discrete wavelet transform as a node."""

from pydantic import Field
from sweepgraph import Array, Features, InputError, Node, Sweeps

from .matrix import Extension, dwt_index, dwt_matrix

_MOST_SAMPLES = 4096


class DwtNode(Node):
    """The parameters of a discrete wavelet transform."""

    wavelet: str = Field("mallat", description="mallat, or any discrete wavelet of PyWavelets.")
    extension: Extension = Field("symmetric", description="How a sweep goes on beyond its ends.")
    coefficients: list[tuple[int, int]] | None = Field(
        None,
        min_length=1,
        description="The coefficients to keep, as [level, position]; level 1 is the finest and 0 "
        "the approximation. All if null.",
    )

    def basis(self, samples: int) -> Array:
        """The wanted rows of the transform's matrix."""
        if samples > _MOST_SAMPLES:
            raise InputError(f"a window of {samples} samples is too long: put 'resample' first")
        matrix, index = dwt_matrix(samples, self.wavelet, self.extension), dwt_index(samples)
        if missing := [list(c) for c in self.coefficients or () if c not in index]:
            raise InputError(f"a window of {samples} samples has no coefficient {missing[0]}")
        return matrix[[index.index(c) for c in self.coefficients]] if self.coefficients else matrix


class Dwt(DwtNode):
    """The discrete wavelet transform of the window, to full depth (Hoppe et al. 2001, II-A)."""

    name = "dwt"
    emits = Features
    per_condition = False

    def process(self, sweeps: Sweeps) -> Features:
        data = sweeps.cropped().one_channel()
        names = [f"{level},{at}" for level, at in self.coefficients or dwt_index(data.shape[1])]
        return sweeps.features(data @ self.basis(data.shape[1]).T, coefficient=names)
