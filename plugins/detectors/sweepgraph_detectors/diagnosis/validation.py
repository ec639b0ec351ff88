"""Testing a classifier on subjects that it has not seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import scipy
from sweepgraph import Array, InputError
from sweepgraph_features import roc_area, roc_interval


@dataclass(frozen=True, eq=False)
class Validation:
    """What a classifier made of held-out cases.

    Attributes:
        truth: Each case's class.
        predicted: Repeats × cases.
        scores: For each two classes that have a ``decision_function``, and for each test set: the
            scores of the second class's cases, and those of the first's.
    """

    classes: list[Any]
    truth: Array
    predicted: Array
    scores: dict[tuple[Any, Any], list[tuple[Array, Array]]]

    def confusion(self) -> Array:
        """The mean counts: a row for each true class, a column for each answer, neutral last."""
        answers = np.array([self.predicted == name for name in self.classes])
        shares = np.vstack([answers.mean(axis=1), (~answers.any(axis=0)).mean(axis=0)])
        return np.array([shares[:, self.truth == name].sum(axis=1) for name in self.classes])

    def intervals(self) -> Array:
        """Wilson's 95% interval for each cell's share of its row: lower and upper × the table.

        Repeats add no subjects, so they do not narrow it.
        """
        counts = self.confusion()
        total, z = counts.sum(axis=1, keepdims=True), scipy.stats.norm.ppf(0.975)
        half = z * np.sqrt(np.abs(counts * (total - counts)) / np.maximum(total, 1) + z**2 / 4)
        return np.asarray((counts + z**2 / 2 + np.array([-half, half])) / (total + z**2))

    def roc_area(self, pair: tuple[Any, Any] | None = None) -> float:
        """The ROC area of two classes: the mean over the test sets, whose scores do not mix."""
        tests = self._tests(pair)
        sizes = [len(positive) * len(negative) for positive, negative in tests]
        return float(np.average([roc_area(*test) for test in tests], weights=sizes))

    def roc_interval(self, pair: tuple[Any, Any] | None = None) -> tuple[float, float]:
        """An approximate 95% interval of that area."""
        one, two = (int(np.sum(self.truth == name)) for name in pair or next(iter(self.scores)))
        return roc_interval(self.roc_area(pair), two, one)

    def roc_curve(self, pair: tuple[Any, Any] | None = None) -> tuple[Array, Array]:
        """False-alarm rates, and the mean of the test sets' hit rates at each."""
        alarms, curves = np.linspace(0, 1, 101), []
        for positive, negative in self._tests(pair):
            bounds = np.append(np.sort(negative)[::-1], -np.inf)
            bounds = bounds[(alarms * len(negative) + 1e-9).astype(int)]
            curves.append((positive[:, None] > bounds).mean(axis=0))
        return np.append(0, alarms), np.append(0, np.mean(curves, axis=0))

    def _tests(self, pair: tuple[Any, Any] | None) -> list[tuple[Array, Array]]:
        return self.scores[pair or next(iter(self.scores))]


def _splits(
    y: Array, subjects: Array, folds: int, repeats: int, seed: int
) -> Iterator[tuple[int, Array]]:
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

    sizes = {name: len(set(subjects[y == name])) for name in np.unique(y).tolist()}
    if (smallest := min(sizes.values())) < 3:
        raise InputError(f"a cross-validation needs three of each kind, but there are {sizes}")
    rng = np.random.default_rng(seed)
    which = np.unique(subjects, return_inverse=True)[1]
    for repeat in range(repeats):
        if which.max() + 1 == len(y):
            splitter = StratifiedKFold(
                min(folds, smallest), shuffle=True, random_state=rng.integers(2**31)
            )
            tests = splitter.split(y, y)
        else:
            renamed = rng.permutation(which.max() + 1)[which]
            tests = StratifiedGroupKFold(min(folds, smallest)).split(y, y, renamed)
        for _, test in tests:
            yield repeat, np.isin(np.arange(len(y)), test)


def validate(
    estimator: Any,
    X: Array,
    y: Sequence[Any] | Array,
    subjects: Sequence[Any] | Array | None = None,
    *,
    test: Sequence[bool] | Array | None = None,
    folds: int = 5,
    repeats: int = 3,
    seed: int = 0,
) -> Validation:
    """Fit the whole estimator, selection and all, on some subjects and test it on the others.

    Args:
        subjects: Whose each row is. A subject is never on both sides. By default all differ.
        test: A mask of the rows to test on, such as a second site's, in place of repeated folds.
    """
    from sklearn.base import clone

    X, y = np.asarray(X), np.asarray(y)
    subjects = np.arange(len(y)) if subjects is None else np.asarray(subjects)
    tested = np.ones(len(y), bool) if test is None else np.asarray(test, bool)
    if test is not None and (both := set(subjects[tested]) & set(subjects[~tested])):
        raise InputError(f"the subject {min(both)} is among both the training and the test data")
    splits = _splits(y, subjects, folds, repeats, seed) if test is None else [(0, tested)]
    predicted = np.empty((repeats if test is None else 1, len(y)), object)
    classes: list[Any] = []
    scores: dict[tuple[Any, Any], list[tuple[Array, Array]]] = {}
    for repeat, rows in splits:
        if missing := set(y.tolist()) - set(y[~rows].tolist()):
            raise InputError(f"the training data has no case of '{min(missing)}'")
        fitted = clone(estimator).fit(X[~rows], y[~rows])
        predicted[repeat, rows] = fitted.predict(X[rows])
        classes = getattr(fitted, "order_", fitted.classes_).tolist()
        machines = fitted.estimators_ if hasattr(fitted, "order_") else {}
        for i, j in combinations(range(len(classes)), 2):
            machine: Any = machines.get((i, j), fitted if len(classes) == 2 else None)
            sides = [X[rows & (y == classes[k])] for k in (j, i)]
            if hasattr(machine, "decision_function") and all(map(len, sides)):
                positive, negative = map(machine.decision_function, sides)
                scores.setdefault((classes[i], classes[j]), []).append((positive, negative))
    return Validation(classes, y[tested], predicted[:, tested], scores)
