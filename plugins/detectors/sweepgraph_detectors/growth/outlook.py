"""What a subject's earlier levels say of the next, and the fit once that is heard."""

from collections.abc import Sequence

import numpy as np
from sweepgraph import Array

from .curves import Curves, expected_growth, full_size, quantiles, representative
from .sizes import SCATTER, Level, cases_after, expected_cases, size_of, sizes_in_turn, waves_at

# Tuned on simulated adults: a level is worth what it tells in so many sweeps that the usual
# response has this squared signal-to-noise ratio.
_TRIAL = 7.7
# Tuned on the same: this central part of the posterior holds the truth nine times in ten.
_COVERAGE = 0.92


class Outlook:
    """For one level: the ``earlier`` ones of its series, and the subject's ``others`` series.

    Attributes:
        waves: The chance of each of ``sizes.waves`` at this level.
    """

    def __init__(
        self,
        curves: Curves,
        level: float,
        slope: float,
        earlier: Sequence[Level],
        others: Sequence[Sequence[Level]],
    ) -> None:
        cases = expected_cases(others)
        self._curves = curves
        self._expected = expected_growth([curves.growth(sizes_in_turn(o, cases)) for o in others])
        self._sizes = sizes_in_turn(earlier, cases)
        self.waves = waves_at(level, slope, cases_after(earlier, cases))

    def fit(self, own: Level) -> tuple[dict[str, float], dict[str, Array]]:
        """The values of the statistic ``growth``, and the sizes and curves behind them."""
        curves, sizes = self._curves, [*self._sizes, size_of(own, self.waves)]
        chances, log_bayes_factor = curves.posterior(sizes, self._expected)
        tail = (1 - _COVERAGE) / 2
        parts = [tail, 0.16, 0.5, 0.84, 1 - tail]
        lower, below, onset, above, upper = quantiles(curves.onsets, chances, parts).tolist()
        error, picks = (above - below) / 2, representative(chances)
        levels = np.arange(curves.lowest, curves.highest + 0.5, 2.5)
        likely = curves.sizes(np.append(levels, own.level), picks)
        # The far tails would take long to rule out, and hardly move the estimate.
        near = curves.onsets[picks].clip(onset - 1.5 * error, onset + 1.5 * error)
        worth = _gains(likely, near) + 1e-12
        half = float(chances @ curves.half_size_levels)
        values = {
            "onset_level": onset,
            "onset_error": error,
            "onset_lower": lower,
            "onset_upper": upper,
            "half_size_level": half,
            "half_size_error": float(np.sqrt(chances @ (curves.half_size_levels - half) ** 2)),
            "log_bayes_factor": log_bayes_factor,
            "best_level": float(levels[np.argmax(worth[:-1])]),
            "level_worth": float(worth[-1] / worth.max()),
            "expected_snr": own.usual * min(full_size(self._expected), 1.0),
            "levels_before": len(self._sizes),
        }
        ranked = np.sort(likely[:-1], axis=1)
        return values, {
            "levels": np.array([size.level for size in sizes]),
            "sizes": np.array([size.size for size in sizes]),
            "errors": np.array([size.error for size in sizes]),
            "curve_levels": levels,
            "curves": ranked[:, (len(picks) * np.array([0.05, 0.5, 0.95])).astype(int)].T,
        }


def _gains(sizes: Array, onsets: Array) -> Array:
    """How much a trial at each level would lower the variance of the onset, by regression.

    ``sizes`` is levels × equally likely curves, and ``onsets`` has one for each curve.
    """
    covariances = sizes @ (onsets - onsets.mean()) / len(onsets)
    variances = sizes.var(axis=1) + (SCATTER * sizes.mean(axis=1)) ** 2
    return np.asarray(covariances**2 / (variances + 1 / _TRIAL))
