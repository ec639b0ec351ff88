"""The diagnostic SVM and the decision DAG, as scikit-learn estimators."""

import dataclasses
import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any, Self

import numpy as np
import sklearn
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data
from sweepgraph import Array

from .noise import noise_of, with_noise
from .rules import NEUTRAL, Machine, kernel_matrix, walk


class _Classifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    def _training_data(self, X: Any, y: Any) -> tuple[Array, Array]:
        X, y = validate_data(self, X, y, dtype=float)
        check_classification_targets(y)
        self.classes_: Array = np.unique(y)
        if len(self.classes_) < 2:
            raise ValueError("there is only one class, so nothing can be separated")
        return X, y

    def _data(self, X: Any) -> Array:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, dtype=float, reset=False))

    def _named(self, indices: Array, classes: Array) -> Array:
        """Classes by index. Neutral is 'neutral' among names, and one below the least number."""
        if (indices != NEUTRAL).all():
            return np.asarray(classes[indices])
        neutral = min(int(classes.min()), 0) - 1 if classes.dtype.kind in "biuf" else "neutral"
        return np.asarray(np.append(classes, neutral)[indices])


class _Problem:
    """One kernel and one C on a training set."""

    def __init__(self, similar: Array, y: Array, C: float) -> None:
        self.similar, self.y, self.C = similar, y, C
        # The classes count equally, and keep their weights when a case is left out.
        self.weights = dict(enumerate(len(y) / 2 / np.bincount(y)))
        self.svm = self._fit(np.arange(len(y)))

    def _fit(self, rows: Array) -> Any:
        svm = SVC(C=self.C, kernel="precomputed", class_weight=self.weights)
        with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
            return svm.fit(self.similar[np.ix_(rows, rows)], self.y[rows])

    def leave_one_out(self, limit: float) -> tuple[float, Array]:
        """The weighted errors, and each case's score when left out. It gives up at ``limit``."""
        scores, errors = self.svm.decision_function(self.similar), 0.0
        signs, support = 2 * self.y - 1, self.svm.support_
        # Only a support vector changes the machine by leaving. Likely errors come first.
        for case in support[np.argsort((signs * scores)[support], kind="stable")]:
            rest = np.delete(np.arange(len(self.y)), case)
            if len(set(self.y[rest])) == 2:
                svm = self._fit(rest)
                similar = self.similar[case, rest[svm.support_]]
                scores[case] = similar @ svm.dual_coef_[0] + svm.intercept_[0]
            errors += self.weights[self.y[case]] * (signs[case] * scores[case] <= 0)
            if errors >= limit:
                break
        return errors, scores


def _bound(scores: Array, rate: float) -> float:
    """What a new score of the same kind falls below with a chance of about ``rate``."""
    return float(np.sort(scores)[max(math.floor(rate * (len(scores) + 1)) - 1, 0)]) - 1e-9


class DiagnosticSVC(_Classifier):
    """A two-class SVM with a chosen error rate, or a neutral class (Dietl 2005, 4.3.1 and 4.3.2).

    The data is divided by its largest absolute value (eq. 4.17). Of all pairs of ``C`` and
    ``gamma``, the first with the least leave-one-out error is taken. The second of ``classes_``
    is the positive one. Error rates are met on the leave-one-out scores.

    Args:
        kernel: rbf, poly or linear.
        gamma: The kernel's parameters to try, as multiples of one over the data's total variance.
        miss_rate: The share of positive cases that may be called negative.
        false_alarm_rate: The share of negative cases that may be called positive.
        neutral: If false, the boundary moves to meet the one rate that is given. If true, cases
            between the SVM's own boundary and the moved ones are neutral: 'neutral' among class
            names, and among numbers −1, or one below the least.

    Attributes:
        machine_: The fitted machine.
        best_params_: The ``C`` and ``gamma`` that were taken.
        leave_one_out_error_: The mean of the classes' error rates. NaN if it was not needed.
    """

    def __init__(
        self,
        kernel: str = "rbf",
        C: Sequence[float] = (1.0, 10.0, 100.0),
        gamma: Sequence[float] = (0.1, 1.0),
        degree: int = 3,
        miss_rate: float | None = None,
        false_alarm_rate: float | None = None,
        neutral: bool = False,
    ) -> None:
        self.kernel, self.C, self.gamma, self.degree = kernel, C, gamma, degree
        self.miss_rate, self.false_alarm_rate, self.neutral = miss_rate, false_alarm_rate, neutral

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Search the grid, train, and place the boundaries."""
        X, y = self._training_data(X, y)
        if len(self.classes_) > 2:
            raise ValueError("Only binary classification is supported. Use a DecisionDAG for more.")
        rates = [rate for rate in (self.miss_rate, self.false_alarm_rate) if rate is not None]
        if not all(0 <= rate < 1 for rate in rates):
            raise ValueError("an error rate lies from 0 to below 1")
        if len(rates) == 2 and not self.neutral:
            raise ValueError("one boundary can meet only one error rate: set neutral=True")
        scale = float(np.abs(X).max()) or 1.0
        X, y = X / scale, (y == self.classes_[1]).astype(int)
        unit = 1 / (float(X.var(axis=0).sum()) or 1.0)
        # In a linear kernel, gamma would only repeat what C does.
        gammas = np.ravel(1.0 if self.kernel == "linear" else self.gamma)
        grid = [(float(g), float(C)) for g in gammas for C in np.ravel(self.C)]
        least = math.inf
        for gamma, C in grid:
            problem = _Problem(kernel_matrix(X, X, self.kernel, gamma * unit, self.degree), y, C)
            needed = rates or len(grid) > 1
            errors, found = problem.leave_one_out(least - 1e-9) if needed else (math.nan, y)
            if not errors >= least - 1e-9:
                least, scores, svm = errors, found, problem.svm
                self.best_params_ = {"C": C, "gamma": gamma}
        self.leave_one_out_error_ = least / len(y)
        self.machine_ = self._with_boundaries(
            Machine(
                scale,
                X[svm.support_],
                svm.dual_coef_[0],
                float(svm.intercept_[0]),
                self.kernel,
                self.best_params_["gamma"] * unit,
                self.degree,
            ),
            scores[y == 1],
            scores[y == 0],
        )
        return self

    def _with_boundaries(self, machine: Machine, positive: Array, negative: Array) -> Machine:
        lower = 0.0 if self.miss_rate is None else _bound(positive, self.miss_rate)
        upper = 0.0 if self.false_alarm_rate is None else -_bound(-negative, self.false_alarm_rate)
        if self.neutral:
            return dataclasses.replace(machine, lower=min(lower, 0.0), upper=max(upper, 0.0))
        return dataclasses.replace(machine, offset=machine.offset - lower - upper)

    def decision_function(self, X: Any) -> Array:
        """Each case's score, above 0 on the positive side of the boundary."""
        X = self._data(X)
        return self.machine_.scores(X)

    def predict(self, X: Any) -> Array:
        """Each case's class, or neutral."""
        scores = self.decision_function(X)
        return self._named(self.machine_.sides(scores), self.classes_)


class DecisionDAG(_Classifier):
    """Tells several classes apart with one machine for each two (Dietl 2005, 4.3.3 and 4.3.4).

    Args:
        estimator: A two-class classifier, or a Pipeline that selects for each two classes and
            ends in one. Whatever it predicts that is neither class is neutral. By default a
            DiagnosticSVC.
        order: The classes from one extreme to the other. The first node parts the extremes.
        hard: Whether only the last node may be neutral, as in Figure 6.7. The others then go by
            the sign of the ``decision_function``.

    Attributes:
        order_: The classes in that order.
        estimators_: By the places of two classes in ``order_``, their classifier. It has learnt
            the earlier class as 0 and the later as 1.
    """

    def __init__(
        self, estimator: Any = None, order: Sequence[Any] | None = None, hard: bool = False
    ) -> None:
        self.estimator, self.order, self.hard = estimator, order, hard

    def fit(self, X: Any, y: Any) -> Self:
        """Train a classifier on each two classes."""
        X, y = self._training_data(X, y)
        self.order_ = self.classes_ if self.order is None else np.array(self.order)
        if sorted(self.order_) != list(self.classes_):
            raise ValueError(f"the order must list each of the classes {self.classes_} once")
        self.estimators_ = {}
        for (i, one), (j, two) in combinations(enumerate(self.order_), 2):
            rows = (y == one) | (y == two)
            fresh = DiagnosticSVC() if self.estimator is None else clone(self.estimator)
            self.estimators_[i, j] = fresh.fit(X[rows], (y[rows] == two).astype(int))
        return self

    def predict(self, X: Any) -> Array:
        """Each case's class, or neutral as for DiagnosticSVC."""
        return self._named(self._indices(self._data(X)), self.order_)

    def _indices(self, X: Array) -> Array:
        def side(i: int, j: int) -> Array:
            found = self.estimators_[i, j].predict(X)
            return np.select([found == 0, found == 1], [0, 1], NEUTRAL)

        def sign(i: int, j: int) -> Array:
            return np.asarray(self.estimators_[i, j].decision_function(X) > 0, int)

        return walk(len(self.order_), side, sign if self.hard else None)


class CautiousDAG(DecisionDAG):
    """A DecisionDAG on the partial averages A and B, which is neutral where noise decides.

    It judges each ear twice: as recorded, and with the median noise of the training ears. An
    answer stands only if it comes both times.

    Attributes:
        noise_: That median noise.
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Train the DAG, and note the noise."""
        super().fit(X, y)
        self.noise_ = float(np.median(noise_of(self._data(X))))
        return self

    def _indices(self, X: Array) -> Array:
        recorded, usual = super()._indices(X), super()._indices(with_noise(X, self.noise_))
        return np.where(recorded == usual, recorded, NEUTRAL)
