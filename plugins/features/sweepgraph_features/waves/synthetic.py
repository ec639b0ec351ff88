"""Synthetic cortical responses to learn from (Hoppe et al. 2001, III-A)."""

import numpy as np
from sweepgraph import Array


def half_waves(times: Array, turns: Array, heights: Array) -> Array:
    """A curve of cosine half-waves, which turns at the times ``turns`` with those ``heights``."""
    position = np.interp(times, turns, np.arange(len(turns)))
    whole, part = np.divmod(position, 1)
    return np.asarray(np.interp(whole + np.sin(np.pi * part / 2) ** 2, range(len(turns)), heights))


def synthetic_responses(count: int, times: Array, rng: np.random.Generator) -> Array:
    """Count × times of P1–N1–P2–N2 complexes, vertex positive and 1 from N1 to P2 (III-A).

    N1 lies at 90 to 140 ms and P2 60 to 100 ms after it, as in adults at the paper's 20–80 dB SL.
    """
    responses = np.empty((count, len(times)))
    for response in responses:
        n1, rise, depth = rng.uniform([0.09, 0.06, 0.35], [0.14, 0.10, 0.65])
        p1, n2, pace = rng.uniform([0, 0, 0.8], [0.2, 0.25, 1.2])
        turns = n1 + rise * np.array(
            [-1.1 * pace, -0.6 * pace, 0, 1, 1 + 1.2 * pace, 1 + 2.6 * pace]
        )
        response[:] = half_waves(times, turns, np.array([0, p1, -depth, 1 - depth, -n2, 0]))
    return responses
