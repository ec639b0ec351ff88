"""The fixed linear transforms as a node."""

import numpy as np
from pydantic import Field
from sweepgraph import Features, InputError, Node, Sweeps

from .basis import Basis, make_transform


class LinearTransform(Node):
    """The window's DFT, DWT or Gabor coefficients, y = Hx (Dietl 2005, eq. 2.1).

    Packets and the KLT adapt to a data set, so they are found in `contrast` and `diagnose`.
    """

    name = "linear_transform"
    emits = Features
    per_condition = False
    transform: Basis = Field(
        Basis(kind="dwt"),
        description="dwt, gabor, dft or samples; or with options, as {kind: gabor, hop: 7}.",
    )
    coefficients: list[int] | None = Field(
        None, min_length=1, description="The indices of the coefficients to compute. All if null."
    )

    def check(self) -> None:
        if self.transform.kind in ("packets", "klt"):
            raise ValueError(f"'{self.transform.kind}' needs a data set: use contrast or diagnose")

    def process(self, sweeps: Sweeps) -> Features:
        data = sweeps.cropped().data
        transform = make_transform(self.transform, data)
        chosen = np.array(self.coefficients or range(len(transform)))
        if chosen.min() < 0 or chosen.max() >= len(transform):
            raise InputError(f"this window has the coefficients 0 to {len(transform) - 1}")
        return sweeps.features(transform(data, chosen), channel=sweeps.channels, coefficient=chosen)
