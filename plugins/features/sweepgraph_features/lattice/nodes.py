"""The novelty detector's features, for use on their own."""

from typing import Annotated

from pydantic import Field
from sweepgraph import Features, Node, Sweeps

from .energies import lattice_features, usual_levels


class LatticeFeatures(Node):
    """The ℓ1 norms and entropies of an undecimated lattice filter bank, within the window.

    They ignore a sweep's sign, so ``sequential_test`` cannot use them (Corona-Strauss 2009, 2.4.1).
    """

    name = "lattice_features"
    emits = Features
    per_condition = False
    angles: list[float] = Field(
        [1.89, 0.63],
        min_length=1,
        description="The lattice's angles in radians; L give 2L + 2 taps.",
    )
    levels: list[Annotated[int, Field(ge=1, le=30)]] | None = Field(
        None, min_length=1, description="The levels to use. If null, the three in 300–2400 Hz."
    )

    def process(self, sweeps: Sweeps) -> Features:
        levels = self.levels or usual_levels(sweeps.sfreq)
        data = lattice_features(sweeps.cropped().one_channel(), self.angles, levels)
        names = [f"{kind} {level}" for kind in ("l1", "entropy") for level in levels]
        return sweeps.features(data, feature=names)
