"""Comparing two detectors, or a detector and a rater (Hoppe et al. 2001, IV-C)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from sweepgraph import Array, InputError

Calls = Sequence[bool] | Array


def _paired(first: Calls, second: Calls) -> tuple[Array, Array]:
    a, b = np.asarray(first), np.asarray(second)
    if a.ndim != 1 or a.shape != b.shape:
        raise InputError(
            f"paired decisions need one length, not the shapes {a.shape} and {b.shape}"
        )
    # As a truth value, the text "absent" would count as a detection.
    if a.size and any(x.dtype.kind not in "biuf" or not np.isin(x, (0, 1)).all() for x in (a, b)):
        raise InputError("decisions must be True or False, as from decision == 'present'")
    return a.astype(bool), b.astype(bool)


@dataclass(frozen=True)
class McNemar:
    """How often only one of two said yes, and the chance of so uneven a split."""

    only_first: int
    only_second: int
    p: float


def mcnemar(
    first: Calls, second: Calls, alternative: Literal["two-sided", "greater", "less"] = "two-sided"
) -> McNemar:
    """McNemar's exact test of whether two sets of paired decisions say yes equally often.

    ``greater`` asks whether the first does so more often.

    >>> mcnemar([True] * 6, [False] * 6)
    McNemar(only_first=6, only_second=0, p=0.03125)
    """
    a, b = _paired(first, second)
    wins, losses = int((a & ~b).sum()), int((b & ~a).sum())
    if not wins + losses:
        return McNemar(0, 0, 1.0)
    test = scipy.stats.binomtest(wins, wins + losses, alternative=alternative)
    return McNemar(wins, losses, float(test.pvalue))


@dataclass(frozen=True)
class Proportion:
    """``count`` of ``total``, with its exact 95% interval. All three are NaN without cases."""

    count: int
    total: int
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, hits: Array) -> "Proportion":
        """The part of some cases that is true."""
        count, total = int(hits.sum()), len(hits)
        if not total:
            return cls(0, 0, np.nan, np.nan, np.nan)
        low, high = scipy.stats.binomtest(count, total).proportion_ci()
        return cls(count, total, count / total, float(low), float(high))


@dataclass(frozen=True)
class Accuracy:
    """A detector against a reference. Positive means that a response is present.

    A screening programme counts a missing response as positive: there, swap each pair.
    """

    sensitivity: Proportion
    specificity: Proportion
    positive_predictive_value: Proportion
    negative_predictive_value: Proportion


def diagnostic_accuracy(present: Calls, truth: Calls) -> Accuracy:
    """Sensitivity, specificity and the predictive values, at the prevalence among these cases."""
    said, real = _paired(present, truth)
    return Accuracy(*map(Proportion.of, (said[real], ~said[~real], real[said], ~real[~said])))
