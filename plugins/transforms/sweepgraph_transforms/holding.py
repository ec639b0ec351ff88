"""Nodes that must see a few sweeps before they can treat any."""

from collections.abc import Iterator

import numpy as np
from sweepgraph import Node, Sweeps

from .store import reject_not_finite

_PATIENCE = 1000


class AfterFirst(Node):
    """Holds sweeps back until it has learnt from the ``first`` good ones, then treats them all."""

    emits = Sweeps
    first = 16

    def start(self) -> None:
        self.held: list[Sweeps] | None = []

    def learn(self, sweeps: Sweeps) -> None:
        """Look at the first good sweeps. There may be fewer than ``first``, or none."""
        raise NotImplementedError

    def treat(self, sweeps: Sweeps) -> Sweeps:
        """What to emit for some sweeps."""
        raise NotImplementedError

    def process(self, sweeps: Sweeps) -> Iterator[Sweeps]:
        if not len(sweeps):
            return
        if self.held is None:
            yield self.treat(reject_not_finite(sweeps))
            return
        self.held.append(reject_not_finite(sweeps))
        good = np.concatenate([part.good for part in self.held])
        if good.sum() >= self.first or len(good) >= _PATIENCE:
            yield from self._release()

    def finish(self) -> Iterator[Sweeps]:
        yield from self._release()

    def _release(self) -> Iterator[Sweeps]:
        if self.held:
            sweeps, self.held = Sweeps.join(self.held), None
            self.learn(sweeps.take(np.flatnonzero(sweeps.good[:_PATIENCE])[: self.first]))
            yield self.treat(sweeps)
