"""Keeping a bounded number of sweeps, for the methods that need them all at once."""

import numpy as np
from sweepgraph import Sweeps


class SweepStore:
    """The first ``limit`` sweeps of one condition, rejected ones included."""

    def __init__(self, limit: int) -> None:
        self.limit, self.count = limit, 0
        self._parts: list[Sweeps] = []

    @property
    def full(self) -> bool:
        """Whether further sweeps would be dropped."""
        return self.count == self.limit

    def add(self, sweeps: Sweeps) -> None:
        """Keep as many as there is room for. One that is not finite is kept as rejected."""
        if rows := min(len(sweeps), self.limit - self.count):
            # Indexing copies, so that the rest of a large chunk can be freed.
            self._parts.append(reject_not_finite(sweeps.take(np.arange(rows))))
            self.count += rows

    def sweeps(self) -> Sweeps:
        """All that is kept, as one message."""
        self._parts = [Sweeps.join(self._parts)]
        return self._parts[0]


def reject_not_finite(sweeps: Sweeps) -> Sweeps:
    """The sweeps, with any that hold a NaN or an infinity rejected. All rejected ones are zero."""
    bad = np.asarray(~np.isfinite(sweeps.data).all(axis=(1, 2)))
    if not bad.any():
        return sweeps
    sweeps = sweeps.reject(bad, "not finite")
    return sweeps.replace(data=np.where(bad[:, None, None], 0, sweeps.data))
