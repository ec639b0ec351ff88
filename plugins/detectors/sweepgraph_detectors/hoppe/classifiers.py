"""Classifiers that vote on a single sweep's feature vector (Hoppe et al. 2001, II-B, III-C)."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from sweepgraph import Array, InputError, suggest

Voter: TypeAlias = Callable[[Array], Array]

_PERCEPTRON = {
    "hidden_layer_sizes": (8,),
    "activation": "tanh",
    "solver": "lbfgs",
    "alpha": 1.0,
    "max_iter": 500,
}


def make_classifier(name: str, options: Mapping[str, Any]) -> Any:
    """A scikit-learn classifier by name. Only its own list is searched, so no other code runs."""
    from sklearn.neural_network import MLPClassifier
    from sklearn.utils import all_estimators

    name = name.rpartition(".")[2] if name.startswith("sklearn.") else name
    if name == "perceptron":
        kind, options = MLPClassifier, _PERCEPTRON | dict(options)
    elif (kind := (known := dict(all_estimators("classifier"))).get(name)) is None:
        raise InputError(
            f"scikit-learn has no classifier '{name}'. {suggest(name, ['perceptron', *known])}"
        )
    try:
        estimator = kind(**{key: _nested(value) for key, value in options.items()})
    except TypeError as error:
        raise InputError(f"the options do not fit the classifier '{name}': {error}") from error
    if estimator.get_params().get("random_state", 0) is None:
        estimator.set_params(random_state=0)
    return estimator


def _nested(value: Any) -> Any:
    """Ensembles take classifiers as options, written as {classifier: NAME, options: {...}}."""
    if isinstance(value, Mapping) and "classifier" in value:
        return make_classifier(value["classifier"], value.get("options", {}))
    return [_nested(item) for item in value] if isinstance(value, list) else value


def _fitted(name: str, options: Mapping[str, Any], vectors: Array, classes: Array) -> Any:
    from sklearn.exceptions import ConvergenceWarning

    try:
        with warnings.catch_warnings():
            # The vote rate is measured afterwards, so a classifier need not have converged.
            warnings.simplefilter("ignore", ConvergenceWarning)
            return make_classifier(name, options).fit(vectors, classes)
    except (TypeError, ValueError) as error:
        raise InputError(f"the classifier '{name}' cannot be trained: {error}") from error


def train_voter(
    responses: Array, others: Array, classifier: str, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Learn to tell two sets of vectors apart, and return the outcome as plain data.

    That is the weights of the paper's perceptron. Other classifiers have no stored form but
    pickle, so their seeded training set is kept, and `load_voter` trains them again.
    """
    vectors, classes = (
        np.vstack([responses, others]),
        np.repeat([1, 0], [len(responses), len(others)]),
    )
    estimator = _fitted(classifier, options, vectors, classes)
    if classifier == "perceptron" and estimator.activation == "tanh":
        return {"weights": estimator.coefs_, "biases": estimator.intercepts_}
    return {"classifier": classifier, "options": options, "vectors": vectors, "classes": classes}


def load_voter(state: Mapping[str, Any]) -> Voter:
    """The function from vectors to votes, of what `train_voter` returned."""
    if "weights" not in state:
        estimator = _fitted(
            state["classifier"], state["options"], state["vectors"], state["classes"]
        )
        return lambda vectors: np.asarray(estimator.predict(vectors) == 1)

    def perceptron(vectors: Array) -> Array:
        """Eq. 1."""
        for weights, biases in zip(state["weights"], state["biases"], strict=True):
            vectors = np.tanh(vectors @ weights + biases)
        return np.asarray(vectors[:, 0] >= 0)

    return perceptron


@dataclass
class Tally:
    """The votes of one condition so far, and whether they are independent, as the plans assume."""

    count: int = 0
    yes: float = 0.0
    _last: float = 0.0
    _total: float = 0.0
    _squares: float = 0.0
    _neighbours: float = 0.0

    def add(self, votes: Array, chances: Array) -> None:
        """Add one or more votes, each with the chance that noise would have voted yes."""
        excess = np.r_[self._last, votes - chances]
        self.count += len(votes)
        self.yes += float(votes.sum())
        self._last = excess[-1]
        self._total += excess[1:].sum()
        self._squares += excess[1:] @ excess[1:]
        self._neighbours += excess[1:] @ excess[:-1]

    @property
    def correlated(self) -> bool:
        """Whether each vote resembles the one before it by more than three standard errors."""
        centre = self._total**2 / self.count
        return bool(self._neighbours - centre > 3 * (self._squares - centre) / self.count**0.5)
