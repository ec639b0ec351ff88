"""Phase stability as sweeps accrue (Corona-Strauss 2009, eq. 2.3.17 to 2.3.19, and 3.1.3)."""

import numpy as np
import scipy
from sweepgraph import Array, InputError, Node, PerSweep


def warn_of_pairs(node: Node, rows: PerSweep) -> None:
    """Half as many phasors are √2 times as stable, even in noise."""
    if "polarity" in rows.labels and not rows.counts.all():
        node.warn(
            f"'{node.id}' is given pairs of opposite polarity, so its measures differ from those "
            "of single sweeps. Take its input from before 'pair_polarities'."
        )


class RunningStability:
    """Sums unit phasors, sweeps × bands × times, and keeps the first ``limit`` running values."""

    def __init__(self, limit: int) -> None:
        self.limit, self.count = limit, 0
        self._total: Array | None = None
        self._lengths: list[Array] = []

    def add(self, phasors: Array) -> None:
        """Add more sweeps."""
        from ._kernels import accumulate

        if self._total is None:
            self._total = np.zeros(phasors.shape[1:], complex)
        lengths = np.empty(phasors.shape[:2])
        accumulate(np.array(phasors, np.complex64, order="C"), self._total, lengths)
        if self.count < self.limit:
            self._lengths.append(lengths[: self.limit - self.count])
        self.count += len(phasors)

    @property
    def map(self) -> Array:
        """Bands × times: the phase stability of all sweeps so far (eq. 2.3.17)."""
        assert self._total is not None
        return np.asarray(np.abs(self._total) / self.count)

    @property
    def running(self) -> Array:
        """Sweeps × bands: its mean over the times, after each sweep (eq. 2.3.19)."""
        lengths = np.concatenate(self._lengths)
        return np.asarray(lengths / np.arange(1, len(lengths) + 1)[:, None])


def running_stability(phasors: Array) -> Array:
    """Sweeps × bands, from phasors of sweeps × bands × times (eq. 2.3.19)."""
    stability = RunningStability(len(phasors))
    stability.add(phasors)
    return stability.running


def phase_walk(phasors: Array) -> Array:
    """The path from the origin that lays each sweep's unit phasor at the end of the last.

    Noise wanders about √N from the origin; a response marches off in one direction.
    """
    return np.concatenate([[0], np.cumsum(phasors, dtype=complex)])


def stability_anova(stimulated: Array, spontaneous: Array) -> Array:
    """The p-values of a one-way ANOVA across subjects, which lie along the first axis.

    Each subject gives one running stability per group. One subject's running values are no
    sample, since each holds all before it. The p-values are not corrected for repeated tests.
    """
    if min(len(stimulated), len(spontaneous)) < 2:
        raise InputError("the ANOVA runs across subjects, and needs at least two in each group")
    return np.asarray(scipy.stats.f_oneway(stimulated, spontaneous, axis=0).pvalue)
