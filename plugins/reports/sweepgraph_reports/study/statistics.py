"""Means and differences. The animal is the unit: its ears and repeats are averaged first."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import scipy

# +1 where the true value is at least the one given, and -1 where it is at most that.
Bound: TypeAlias = Literal[-1, 0, 1]
Spread: TypeAlias = Literal["sem", "sd", "ci"]
# Values that differ by less than this part of their size differ by rounding alone.
_ROUNDING = 1e-9


@dataclass
class Sample:
    """One measure in one group, at one visit and sound."""

    values: dict[str, list[float]] = field(default_factory=dict)
    bounds: list[Bound] = field(default_factory=list)

    def add(self, animal: str, value: float, bound: Bound = 0) -> None:
        self.values.setdefault(animal, []).append(value)
        self.bounds.append(bound)

    @property
    def animals(self) -> dict[str, float]:
        return {animal: sum(own) / len(own) for animal, own in self.values.items()}

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def mean(self) -> float:
        return sum(self.animals.values()) / self.n if self.n else math.nan

    def spread(self, kind: Spread) -> float:
        return float(spread_of(np.array(list(self.animals.values())), kind))


def spread_of(animals: np.ndarray, kind: Spread) -> np.ndarray:
    """Over the first axis: the SD, the SEM, or half of the mean's 95% interval from Student's t."""
    if (n := len(animals)) < 2:
        return np.full(animals.shape[1:], math.nan)
    factors = {"sd": math.sqrt(n), "sem": 1, "ci": scipy.special.stdtrit(n - 1, 0.975)}
    return np.asarray(factors[kind] * animals.std(axis=0, ddof=1) / math.sqrt(n))


def bound_name(bounds: Sequence[int]) -> str:
    """What a mean of values with these bounds is."""
    names = {(): "", (1,): "at least", (-1,): "at most", (-1, 1): "uncertain"}
    return names[tuple(sorted(set(bounds) - {0}))]


class Difference(NamedTuple):
    """A group's mean less the reference's. What too few animals cannot give is NaN."""

    value: float
    lower: float
    upper: float
    p: float
    test: str
    n: int
    n_reference: int


def compare(group: Sample, reference: Sample) -> Difference:
    """A paired test where the same animals are in both, and otherwise an unpaired one."""
    one, other = group.animals, reference.animals
    both = [animal for animal in one if animal in other]
    if len(both) > 1 or (both and min(len(one), len(other)) == 1):
        return _paired(
            np.array([one[animal] for animal in both]), np.array([other[animal] for animal in both])
        )
    ones, others = ([v for animal, v in own.items() if animal not in both] for own in (one, other))
    return _unpaired(np.array(ones), np.array(others))


def _flat(values: np.ndarray, size: float) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * size)


def _paired(one: np.ndarray, other: np.ndarray) -> Difference:
    changes, n, size = one - other, len(one), np.abs([one, other]).max()
    value = float(changes.mean())
    if n < 2:
        return Difference(value, math.nan, math.nan, math.nan, "", n, n)
    if _flat(changes, size):
        p = 1.0 if abs(value) <= _ROUNDING * size else scipy.stats.binomtest(n, n).pvalue
        return Difference(value, math.nan, math.nan, float(p), "sign", n, n)
    found = scipy.stats.ttest_1samp(changes, 0)
    lower, upper = map(float, found.confidence_interval())
    return Difference(value, lower, upper, float(found.pvalue), "paired t", n, n)


def _unpaired(one: np.ndarray, other: np.ndarray) -> Difference:
    """Welch's test, unless Student's is the more cautious, as it can be with unequal groups.

    Thresholds come in steps and end at the top level, so a small group often has next to no spread
    by chance. Welch's test alone then passes 5%, and gave up to 10% in simulations.
    """
    value, sizes = float(one.mean() - other.mean()), (len(one), len(other))
    size = max(np.abs(one).max(), np.abs(other).max())
    if min(sizes) < 2:
        return Difference(value, math.nan, math.nan, math.nan, "", *sizes)
    if _flat(one, size) and _flat(other, size):
        # Without any spread there is no t. All that is known is which animals lie higher.
        apart = scipy.stats.fisher_exact(np.diag(sizes)).pvalue
        p = 1.0 if abs(value) <= _ROUNDING * size else float(apart)
        return Difference(value, math.nan, math.nan, p, "Fisher", *sizes)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Precision loss")  # One group may have no spread.
        tests = {
            name: scipy.stats.ttest_ind(one, other, equal_var=name == "Student")
            for name in ("Welch", "Student")
        }
    name = (
        "Student" if tests["Student"].pvalue > tests["Welch"].pvalue * (1 + _ROUNDING) else "Welch"
    )
    lower, upper = map(float, tests[name].confidence_interval())
    return Difference(value, lower, upper, float(tests[name].pvalue), f"{name} t", *sizes)


def holm(p: Sequence[float]) -> list[float]:
    """Holm's (1979) step-down adjustment, which holds under any dependence. NaN is no test."""
    tested = sorted((i for i in range(len(p)) if not math.isnan(p[i])), key=p.__getitem__)
    adjusted, largest = list(p), 0.0
    for rank, index in enumerate(tested):
        adjusted[index] = largest = min(max(largest, (len(tested) - rank) * p[index]), 1.0)
    return adjusted
