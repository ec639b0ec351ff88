"""Leaving out channels that would cost most of the sweeps."""

import numpy as np
from pydantic import Field
from sweepgraph import Sweeps, Volts

from ..holding import AfterFirst


class UsableChannels(AfterFirst):
    """Leaves out each channel that is flat or beyond a limit in most of the first 40 sweeps.

    If that would leave none, all stay.
    """

    name = "usable_channels"
    per_condition = False
    first = 40
    limit: Volts | None = Field(
        None, gt=0, description="The largest absolute value, in volts. No limit if null."
    )

    def learn(self, sweeps: Sweeps) -> None:
        inside = sweeps.data[..., sweeps.span]
        spread = np.ptp(inside, axis=2)
        # A filter leaves a constant channel with rounding errors, not with zeros.
        bad = spread <= 1e-6 * spread.max(axis=1, keepdims=True)
        bad |= np.abs(inside).max(axis=2) > (self.limit or np.inf)
        self.kept = 2 * bad.sum(axis=0) <= len(sweeps)
        self.kept |= not self.kept.any()
        if not self.kept.all():
            names = ", ".join(np.array(sweeps.channels)[~self.kept])
            self.warn(f"flat or mostly beyond the limit, and left out: {names}")

    def treat(self, sweeps: Sweeps) -> Sweeps:
        names = tuple(name for name, kept in zip(sweeps.channels, self.kept, strict=True) if kept)
        return sweeps.replace(data=sweeps.data[:, self.kept], channels=names)
