"""Which of several channels gave the evidence."""

import numpy as np
from sweepgraph import Array, Sweeps


def weighted(sweeps: Sweeps) -> Array | None:
    """Each sweep within the window, times its count, or 0 if rejected. None for one channel."""
    if len(sweeps.channels) < 2:
        return None
    data = np.where(sweeps.good[:, None, None], sweeps.data[..., sweeps.span], 0)
    centred = data - data.mean(axis=2, keepdims=True)
    return np.asarray(centred * sweeps.counts[:, None, None], np.float32)


class Channels:
    """Each channel's average, against the variance that random signs would give it."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names, self.sums, self.squares = names, np.zeros(()), np.zeros(())

    def add(self, rows: Array) -> None:
        self.sums = self.sums + rows.sum(axis=0, dtype=float)
        self.squares = self.squares + np.square(rows, dtype=float).sum(axis=0)

    def strongest(self) -> str:
        ratios = self.sums**2 / np.maximum(self.squares, np.finfo(float).tiny)
        return self.names[int(ratios.mean(axis=1).argmax())]
