"""The two machines of the hybrid novelty detector (Corona-Strauss 2009, 2.4 and 3.3)."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import scipy
from sweepgraph import Array
from sweepgraph_features import expected_stability, lattice_features

_FOLDS = 10
_AVERAGES = 200
SETTLING = 20  # The first running values swing too much to learn from.


def _kernel(a: Array, b: Array, width: float) -> Array:
    distances = scipy.spatial.distance.cdist(a, b, "sqeuclidean")
    return np.asarray(np.exp(-distances / (2 * width**2 * a.shape[1])))


def _spread(vectors: Array) -> Array:
    spread = vectors.std(axis=-2).reshape(-1, vectors.shape[-1]).mean(axis=0)
    return np.asarray(np.where(spread > 0, spread, 1))


class Sphere:
    """The smallest sphere around some vectors in a Gaussian kernel's space (eq. 2.4.21).

    With that kernel it is the one-class SVM.

    Args:
        width: The kernel's width, in standard deviations per feature.
        outliers: The largest part of the vectors that may be left outside; 1 / (λM) in eq. 2.4.21.
        widened: Whether to widen the sphere until that also holds for vectors that were left out
            of its training. The smallest sphere around 20 vectors loses a quarter of fresh ones.
    """

    def __init__(
        self, vectors: Array, width: float = 2.0, outliers: float = 0.05, widened: bool = False
    ) -> None:
        from sklearn.svm import OneClassSVM

        def fitted(kernel: Array) -> Any:
            return OneClassSVM(kernel="precomputed", nu=outliers, tol=1e-8).fit(kernel)

        def depths(svm: Any, kernel: Array) -> Array:
            return np.asarray(svm.decision_function(kernel) / svm.dual_coef_.sum())

        self._scale, self._width = _spread(vectors), width
        self._vectors = vectors / self._scale
        kernel = _kernel(self._vectors, self._vectors, width)
        self._depths, self._slack = partial(depths, fitted(kernel)), 0.0
        if widened:
            folds = np.arange(len(vectors)) % _FOLDS
            left_out = [
                depths(fitted(kernel[~out][:, ~out]), kernel[out][:, ~out])
                for out in (folds == fold for fold in np.unique(folds))
            ]
            self._slack = max(-float(np.quantile(np.concatenate(left_out), outliers)), 0)

    def depth(self, vectors: Array) -> Array:
        """How far inside the sphere each vector lies; below 0 outside."""
        return (
            self._depths(_kernel(vectors / self._scale, self._vectors, self._width)) + self._slack
        )

    def outside(self, vectors: Array) -> Array:
        """Which vectors are novel. Those on the surface are not."""
        return np.asarray(self.depth(vectors) < -1e-6)


def kernel_scatter(vectors: Array, width: float) -> float:
    """The sum of squared distances from their centre, in the kernel's space (2.4.2)."""
    return float(len(vectors) - _kernel(vectors, vectors, width).sum() / len(vectors))


class FilterBankMachine:
    """Learns the waveforms of spontaneous sweeps, with the filter bank that makes them most alike.

    Args:
        group: How many sweeps' features are averaged into one vector.
        grid: How many values of each of the two angles are tried.
    """

    def __init__(
        self,
        sweeps: Array,
        levels: Sequence[int],
        group: int = 10,
        grid: int = 10,
        width: float = 2.0,
        outliers: float = 0.05,
        widened: bool = True,
    ) -> None:
        self.levels, self._group = levels, group
        pairs = list(itertools.product((np.arange(grid) * np.pi / grid).tolist(), repeat=2))
        candidates = np.array([self._learnt(sweeps, angles) for angles in pairs])
        # One scale for all candidates: each on its own would be equally compact by definition.
        scatter = [kernel_scatter(vectors, width) for vectors in candidates / _spread(candidates)]
        # Mirror-image filters tie, and rounding must not choose between them.
        best = int(np.argmax(np.array(scatter) <= min(scatter) * (1 + 1e-6)))
        self.angles, self.training = pairs[best], candidates[best]
        self.sphere = Sphere(self.training, width, outliers, widened)

    def _learnt(self, sweeps: Array, angles: Sequence[float]) -> Array:
        return self.vectors(sweeps, angles)

    def vectors(self, sweeps: Array, angles: Sequence[float]) -> Array:
        """The mean features of each whole group of sweeps."""
        count = len(sweeps) // self._group
        features = lattice_features(sweeps[: count * self._group], angles, self.levels)
        return np.asarray(features.reshape(count, self._group, -1).mean(axis=1))


def _balanced(sweeps: Array) -> Array:
    """Each sweep at one size, such that the sum of any number of noise sweeps has a norm near 1."""
    centred = sweeps - sweeps.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(centred, axis=1, keepdims=True)
    return np.asarray(centred / np.where(norms > 0, norms, 1) / np.sqrt(len(sweeps)))


def noise_averages(sweeps: Array, count: int, rng: np.random.Generator) -> Array:
    """Averages of the sweeps with random signs, which keep the noise and cancel any response."""
    return np.asarray(rng.choice([-1.0, 1.0], (count, len(sweeps))) @ _balanced(sweeps))


class AverageMachine(FilterBankMachine):
    """The filter-bank machine on the average of the sweeps.

    The features ignore signs, so in a single sweep they see only the response's tiny share of the
    energy, and averaging them cannot help. This machine averages the sweeps first. It learns from
    averages of the spontaneous sweeps with random signs. Every sweep is scaled to one size, so
    louder noise is no novelty.
    """

    def __init__(
        self,
        sweeps: Array,
        levels: Sequence[int],
        rng: np.random.Generator,
        grid: int = 10,
        width: float = 2.0,
        outliers: float = 0.05,
        widened: bool = True,
    ) -> None:
        averages = noise_averages(sweeps, _AVERAGES, rng)
        super().__init__(averages, levels, 1, grid, width, outliers, widened)

    def _learnt(self, sweeps: Array, angles: Sequence[float]) -> Array:
        return lattice_features(sweeps, angles, self.levels)

    def vectors(self, sweeps: Array, angles: Sequence[float]) -> Array:
        """The features of the average, as one row."""
        return lattice_features(_balanced(sweeps).sum(axis=0, keepdims=True), angles, self.levels)


class PhaseMachine:
    """Learns the running phase stability of spontaneous sweeps, less its trend (2.4.3).

    The trend is c / √sweeps, with c fitted to an ``independent`` run of running values. Without
    one, c is what noise gives on average.
    """

    def __init__(
        self,
        running: Array,
        independent: Array | None = None,
        width: float = 2.0,
        outliers: float = 0.05,
    ) -> None:
        self._gain = 1.0
        if independent is not None:
            expected = expected_stability(np.arange(SETTLING, len(independent)) + 1)
            self._gain = float(independent[SETTLING:] @ expected / (expected @ expected))
        self.sphere = Sphere(self.vectors(running), width, outliers)

    def vectors(self, running: Array) -> Array:
        """The settled running values less the trend, as a column."""
        trend = self._gain * expected_stability(np.arange(len(running)) + 1)
        return np.asarray(running - trend)[SETTLING:, None]

    def novelty(self, running: Array) -> float:
        """The part of the running values that lies outside the sphere."""
        return float(self.sphere.outside(self.vectors(running)).mean())
