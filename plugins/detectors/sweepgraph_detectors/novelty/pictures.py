"""What the report draws of a filter-bank machine (Corona-Strauss 2009, Figures 3.10 and 3.11)."""

from collections.abc import Sequence

import numpy as np
from sweepgraph import Array
from sweepgraph_transforms import frame_responses

from .machines import Sphere

_POINTS = 60


def wavelets(angles: Sequence[float], levels: Sequence[int]) -> Array:
    """Levels × samples: each level's wavelet, with a norm of 1 and zeros after its end."""
    samples = (2 * len(angles) + 1) * 2 ** max(levels)
    responses = frame_responses(angles, max(levels), samples)[np.subtract(levels, 1)]
    found = np.fft.irfft(responses.conj(), samples)
    return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True))


def outline(training: Array, width: float, outliers: float, widened: bool) -> dict[str, Array]:
    """The depth of a sphere that is trained on two features alone, on a grid of ``x`` and ``y``.

    They are the ℓ1 norms of the two coarsest levels; of a single level, its entropy and norm.
    """
    last = training.shape[1] // 2 - 1
    plane = training[:, [last - 1, last]]
    low, high, spread = plane.min(axis=0), plane.max(axis=0), plane.std(axis=0)
    x, y = np.linspace(np.maximum(low - 2 * spread, low / 4), high + 2 * spread, _POINTS).T
    grid = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    depth = Sphere(plane, width, outliers, widened).depth(grid)
    return {"training": training, "x": x, "y": y, "depth": depth.reshape(_POINTS, _POINTS)}
