"""Naming a transform in a graph or an estimator."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pydantic
from pydantic import Field
from sweepgraph import Array, InputError

from ..dwt.matrix import Extension
from .gdft import gabor
from .packets import packets, wavelets
from .transform import Transform, dft, identity, klt

MOST_SAMPLES = 2048
_OPTIONS = {
    "dwt": {"wavelet", "extension", "shortest"},
    "packets": {"wavelet", "extension", "shortest"},
    "gabor": {"bands", "hop", "taps", "extension"},
}


class Basis(pydantic.BaseModel):
    """A kind of transform with its options. The kind's name alone stands for its defaults.

    Attributes:
        wavelet: mallat, or any discrete wavelet of PyWavelets.
        shortest: The fewest coefficients that a band of the DWT or of packets may have.
        bands: J, the Gabor bands up to the sampling rate. Half of them are kept.
        hop: D, the samples between Gabor coefficients.
        taps: The length of the Gabor prototype. By default 7 × bands.
    """

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True)

    kind: Literal["dwt", "packets", "gabor", "dft", "klt", "samples"]
    extension: Extension = "symmetric"
    wavelet: str = "mallat"
    shortest: int = Field(default=1, ge=1, le=4096)
    bands: int = Field(default=32, ge=2, le=4096)
    hop: int = Field(default=14, ge=1, le=4096)
    taps: int | None = Field(default=None, ge=2, le=16384)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        return {"kind": given} if isinstance(given, str) else given

    @pydantic.model_validator(mode="after")
    def _applicable(self) -> Self:
        for name in self.model_dump(exclude_defaults=True).keys() - {"kind"}:
            if name not in _OPTIONS.get(self.kind, ()):
                raise ValueError(f"the transform '{self.kind}' has no option '{name}'")
        return self


BasisLike: TypeAlias = str | Mapping[str, Any] | Basis


def make_transform(basis: BasisLike, signals: Array) -> Transform:
    """The transform for signals of this length. Packets and the KLT adapt to the signals.

    >>> len(make_transform({"kind": "gabor", "bands": 4, "hop": 3, "taps": 12}, np.zeros(12)))
    10
    """
    basis, samples = Basis.model_validate(basis), signals.shape[-1]
    if samples > MOST_SAMPLES:
        raise InputError(
            f"a transform takes at most {MOST_SAMPLES} samples, not {samples}: shorten the "
            "window, or resample"
        )
    rows = np.asarray(signals, float).reshape(-1, samples)
    if basis.kind == "klt":
        return klt(rows)
    if basis.kind == "packets":
        return packets(rows, basis.wavelet, basis.extension, basis.shortest)
    return _fixed(basis, samples)


@lru_cache(maxsize=8)
def _fixed(basis: Basis, samples: int) -> Transform:
    if basis.kind == "dwt":
        found = wavelets(samples, basis.wavelet, basis.extension, basis.shortest)
    elif basis.kind == "gabor":
        found = gabor(samples, basis.bands, basis.hop, basis.taps, basis.extension)
    else:
        found = dft(samples) if basis.kind == "dft" else identity(samples)
    found.matrix.flags.writeable = found.tiles.flags.writeable = False
    return found
