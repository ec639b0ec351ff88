"""Transforms and selectors as scikit-learn estimators."""

import warnings
from collections.abc import Iterator
from itertools import combinations
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data
from sweepgraph import Array
from sweepgraph_transforms import Transform, make_transform

from ..averages.halves import ab_snr
from .growth import Criterion, Form, grow
from .roc import roc_area
from .statistics import strongest, t_test


def _pairs(y: Array) -> Iterator[tuple[Any, Any]]:
    check_classification_targets(y)
    if len(classes := np.unique(y)) < 2:
        raise ValueError("there is only one class, so nothing can be separated")
    return combinations(classes, 2)


def _areas(X: Array, y: Array) -> Array:
    """Each column's ROC area in its better direction, for the two classes that it parts best."""
    areas = np.array([roc_area(X[y == one], X[y == two]) for one, two in _pairs(y)])
    return np.asarray(np.maximum(areas, 1 - areas).max(axis=0))


def _candidates(basis: Any, signals: Array) -> list[Transform]:
    listed = basis if isinstance(basis, list | tuple) else [basis]
    return [b if isinstance(b, Transform) else make_transform(b, signals) for b in listed]


class _Estimator(BaseEstimator):  # type: ignore[misc]
    _supervised = True

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._supervised
        return tags


class _Selector(SelectorMixin, _Estimator):  # type: ignore[misc]
    support_: Array

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return self.support_


class Coefficients(TransformerMixin, _Estimator):  # type: ignore[misc]
    """Turns signals into their coefficients, a complex one into two columns.

    Args:
        basis: As for ``make_transform``, or a Transform. Of a list, the one is taken whose best
            coefficient has the largest ROC area (Dietl 2005, Table 5.1), which needs ``y``.
        channels: How many channels stand side by side in a row.
        energy: Only the coefficients that hold this share of the energy count in that choice.

    Attributes:
        transform_: The transform in use.
        areas_: After a choice, each candidate's area, by its name.
    """

    _supervised = False

    def __init__(self, basis: Any = "dwt", channels: int = 1, energy: float = 1.0) -> None:
        self.basis, self.channels, self.energy = basis, channels, energy

    def fit(self, X: Any, y: Any = None) -> Self:
        """Adapt the transform to the signals, or choose one."""
        X = validate_data(self, X, dtype=float)
        candidates = _candidates(self.basis, self._signals(X))
        areas = []
        if len(candidates) > 1:
            if y is None:
                raise ValueError("choosing among transforms needs the classes y")
            for self.transform_ in candidates:
                reduction = EnergySelector(self.energy, self.channels)
                areas.append(float(_areas(reduction.fit_transform(self._of(X)), np.ravel(y)).max()))
        self.transform_ = candidates[np.argmax(areas or [0])]
        self.areas_ = {found.name: area for found, area in zip(candidates, areas, strict=False)}
        return self

    def transform(self, X: Any) -> Array:
        """Each channel's coefficients, side by side."""
        check_is_fitted(self)
        return self._of(validate_data(self, X, dtype=float, reset=False))

    def inverse_transform(self, X: Any) -> Array:
        """The signals with these coefficients."""
        check_is_fitted(self)
        columns = np.ascontiguousarray(self._signals(np.asarray(X, float)))
        signals = self.transform_.inverse(columns.view(self.transform_.matrix.dtype))
        return signals.reshape(len(columns), -1)

    def _signals(self, X: Array) -> Array:
        if X.shape[1] % self.channels:
            raise ValueError(f"{X.shape[1]} columns are not {self.channels} equal channels")
        return X.reshape(len(X), self.channels, -1)

    def _of(self, X: Array) -> Array:
        found = self.transform_(self._signals(X).reshape(len(X) * self.channels, -1))
        return np.ascontiguousarray(found).view(float).reshape(len(X), -1)


class EnergySelector(_Selector):
    """Keeps the fewest columns that hold a ``share`` of the energy (Dietl 2005, 3.2).

    Of several ``channels`` side by side, each keeps its own share.
    """

    _supervised = False

    def __init__(self, share: float = 0.85, channels: int = 1) -> None:
        self.share, self.channels = share, channels

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the columns."""
        energy = np.square(validate_data(self, X, dtype=float)).sum(axis=0)
        self.support_ = strongest(energy.reshape(self.channels, -1), self.share).ravel()
        return self


class TTestSelector(_Selector):
    """Keeps the columns whose means differ between any two classes (Dietl 2005, 3.3).

    The test is Student's, or Welch's where the F-test finds unequal variances.

    Args:
        alpha: The level of each column's t-test. It does not allow for the number of columns.
        variance_level: The level of the F-test.
        least: So many of the best columns are kept, significant or not.

    Attributes:
        pvalues_: Each column's P.
    """

    def __init__(self, alpha: float = 0.01, variance_level: float = 0.05, least: int = 1) -> None:
        self.alpha, self.variance_level, self.least = alpha, variance_level, least

    def fit(self, X: Any, y: Any) -> Self:
        """Test the columns."""
        X, y = validate_data(self, X, y, dtype=float)
        tests = [t_test(X[y == one], X[y == two], self.variance_level) for one, two in _pairs(y)]
        self.pvalues_ = np.min(tests, axis=0)
        self.support_ = self.pvalues_ < self.alpha
        self.support_[np.argsort(self.pvalues_, kind="stable")[: self.least]] = True
        return self


class RocSelector(_Selector):
    """Keeps the columns that alone reach an ROC ``area``, and at ``least`` the best few.

    Attributes:
        areas_: Each column's area, in its better direction.
    """

    def __init__(self, area: float = 0.778, least: int = 1) -> None:
        self.area, self.least = area, least

    def fit(self, X: Any, y: Any) -> Self:
        """Measure the columns."""
        self.areas_ = _areas(*validate_data(self, X, y, dtype=float))
        self.support_ = self.areas_ >= self.area
        self.support_[np.argsort(-self.areas_, kind="stable")[: self.least]] = True
        return self


class SnrSelector(TransformerMixin, _Estimator):  # type: ignore[misc]
    """Grows the SNR-like criterion for each two classes, and gives it in dB (Dietl 2005, 3.4).

    A row of X is the partial average A followed by B. Group one is the class with the better
    plain SNR. ``start``, ``form`` and ``most`` are as for ``grow``.

    Args:
        basis: As for ``make_transform``, or a Transform. Of a list, each two classes get the one
            whose criterion has the largest ROC area.
        order: The order of the neighbourhood, or None for the exhaustive search.
        energy: Only the coefficients that hold this share of the energy may be chosen.
        cross_fit: With so many folds, ``fit_transform`` gives each row the criterion of a search
            without it. A search flatters the rows that it saw, which misplaces the boundary of a
            classifier that learns from them.

    Attributes:
        searches_: For each column of the output: the Transform, the Criterion and its ROC area.
    """

    def __init__(
        self,
        basis: Any = "dwt",
        order: int | None = 1,
        start: int = 1,
        form: Form = "direct",
        energy: float = 0.99,
        most: int = 32,
        cross_fit: int | None = None,
    ) -> None:
        self.basis, self.order, self.start = basis, order, start
        self.form, self.energy, self.most, self.cross_fit = form, energy, most, cross_fit

    def fit(self, X: Any, y: Any) -> Self:
        """Search."""
        X, y = validate_data(self, X, y, dtype=float, ensure_min_features=2)
        if X.shape[1] % 2:
            warnings.warn("A and B must be equally long: the last column is unused", stacklevel=2)
        halves = self._halves(X)
        candidates = _candidates(self.basis, halves)
        self.searches_ = []
        for rows, first in self._groups(halves, y):
            searches = []
            for transform in candidates:
                coefficients = transform(halves[:, rows])
                values = (criterion := self._grow(transform, coefficients, first))(*coefficients)
                searches.append(
                    (transform, criterion, float(roc_area(values[first], values[~first])))
                )
            self.searches_.append(max(searches, key=lambda search: search[2]))
        return self

    def transform(self, X: Any) -> Array:
        """The criteria, a column for each two classes."""
        check_is_fitted(self)
        halves = self._halves(validate_data(self, X, dtype=float, reset=False))
        return np.column_stack(
            [found.within_chosen()(*of(halves, found.chosen)) for of, found, _ in self.searches_]
        )

    def fit_transform(self, X: Any, y: Any) -> Array:
        """Search, and give the training rows' criteria, cross-fitted if that was asked for."""
        values = self.fit(X, y).transform(X)
        if not self.cross_fit:
            return values
        halves = self._halves(np.asarray(X, float))
        for column, (rows, first) in enumerate(self._groups(halves, np.ravel(y))):
            transform = self.searches_[column][0]
            coefficients = transform(halves[:, rows])
            folds = np.where(first, np.cumsum(first), np.cumsum(~first)) % self.cross_fit
            for out in (folds == fold for fold in np.unique(folds)):
                if len(set(first[~out])) == 2:
                    criterion = self._grow(transform, coefficients[:, ~out], first[~out])
                    values[rows[out], column] = criterion(*coefficients[:, out])
        return values

    def _halves(self, X: Array) -> Array:
        return np.array(np.split(X[:, : X.shape[1] // 2 * 2], 2, axis=1))

    def _groups(self, halves: Array, y: Array) -> Iterator[tuple[Array, Array]]:
        """For each two classes: their rows, and which of these are group one."""
        plain = ab_snr(*halves)
        for one, two in _pairs(y):
            rows = np.flatnonzero((y == one) | (y == two))
            yield (
                rows,
                y[rows] == (one if roc_area(plain[y == one], plain[y == two]) >= 0.5 else two),
            )

    def _grow(self, transform: Transform, coefficients: Array, first: Array) -> Criterion:
        a, b = coefficients
        return grow(
            a,
            b,
            first,
            transform.neighbours() if self.order else None,
            order=self.order or 1,
            start=self.start,
            form=self.form,
            among=strongest((np.abs(coefficients) ** 2).sum(axis=(0, 1)), self.energy),
            most=self.most,
        )
