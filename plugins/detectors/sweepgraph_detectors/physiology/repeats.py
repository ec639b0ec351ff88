"""Noticing a response that came only after a test had stopped, as in a repeated run."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sweepgraph import Array, Node, Objection, Sweeps

# Derived: an average of noise with five degrees of freedom, which is few, has this many times its
# expected power about once in 800 times.
_STANDS_OUT = 4.0
# Chosen: a decision on over this part of the sweeps has seen what there is.
_MOST = 0.8
_LATER = (
    "the first sweeps showed no response, but the average of all of them does, as when a run was "
    "repeated. To test all sweeps, use --set test.stop_early=present"
)


@dataclass(frozen=True, kw_only=True)
class _WhileEarly(Objection):
    before: float

    def holds(self, sweeps: int, alpha: float | None) -> bool:
        return sweeps < self.before


class CheckLaterSweeps(Node):
    """Withdraws an early "absent" if the average of all its filtered sweeps stands out."""

    name = "check_later_sweeps"
    emits = Objection

    def start(self) -> None:
        self.rows = self.good = self.stimuli = 0
        self.total: Array | float = 0.0
        self.squares: Array | float = 0.0

    def process(self, sweeps: Sweeps) -> None:
        data = sweeps.data[..., sweeps.span]
        good = sweeps.good & np.isfinite(data).all(axis=(1, 2))
        data, counts = data[good].astype(float), sweeps.counts[good]
        self.rows, self.good = self.rows + len(sweeps), self.good + len(data)
        self.stimuli += int(counts.sum())
        self.total = self.total + np.tensordot(counts, data, 1)
        self.squares = self.squares + counts @ data.var(axis=2)

    def finish(self) -> Iterator[Objection]:
        if self.good < 2:
            return
        between = np.var(self.total, axis=1) / self.stimuli
        if (between > _STANDS_OUT * (self.squares - between) / (self.good - 1)).any():
            yield _WhileEarly(self.condition, _LATER, effect="not absent", before=_MOST * self.rows)
