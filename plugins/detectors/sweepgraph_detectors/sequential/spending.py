"""The alpha-spending function (Lan and DeMets 1983), and the looks at which it is spent.

Any function keeps the rate, as long as it does not depend on the sweeps that are tested. The
constants only set the speed, and were tuned on the two real mice and on simulated adults.
"""

from functools import lru_cache

import numpy as np
from sweepgraph import Array

_LOOKS = 40
_FIRST_LOOK = 10
_WHERE_LIKELY = 0.55


@lru_cache(maxsize=64)
def schedule(
    max_sweeps: int, likely: tuple[float, float] | None = None
) -> tuple[tuple[int, float], ...]:
    """The sweep of each look, and the part of alpha spent by then.

    A quarter is spent evenly in the logarithm of the sweeps, so that a large response is found
    at once whatever ``max_sweeps`` is. The rest is spent almost evenly in the sweeps. If a response
    is ``likely`` to be found within some range of sweeps, about half of alpha moves there.
    """
    if max_sweeps <= _FIRST_LOOK:
        return ((max_sweeps, 1.0),)
    sweeps = np.unique(np.geomspace(_FIRST_LOOK, max_sweeps, 2000).round())
    spent = 0.25 * _log_ramp(sweeps, _FIRST_LOOK, max_sweeps) + 0.75 * (sweeps / max_sweeps) ** 0.75
    if likely:
        start = min(max(likely[0], _FIRST_LOOK), max_sweeps / 2)
        stop = min(max(likely[1], 2 * start), max_sweeps)
        spent += _WHERE_LIKELY * (_log_ramp(sweeps, start, stop) - spent)
    steps = np.floor(spent * _LOOKS + 1e-9)
    new = np.diff(steps, prepend=0) > 0
    return tuple(zip(sweeps[new].astype(int).tolist(), (steps[new] / _LOOKS).tolist(), strict=True))


def _log_ramp(sweeps: Array, start: float, stop: float) -> Array:
    return np.asarray(np.clip(np.log(sweeps / start) / np.log(stop / start), 0, 1))
