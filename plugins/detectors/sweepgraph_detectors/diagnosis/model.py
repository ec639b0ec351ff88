"""A fitted diagnosis as plain data: for each two groups, a few atoms, a criterion and a machine."""

import dataclasses
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from sweepgraph import Array, Sweeps
from sweepgraph_features import Criterion
from sweepgraph_transforms import in_units

from .noise import noise_of, with_noise
from .rules import NEUTRAL, Machine, walk


def model_of(dag: Any, like: Sweeps, simulated: bool) -> dict[str, Any]:
    """What to store of a fitted DAG whose nodes are an SnrSelector and a DiagnosticSVC."""
    pairs = []
    for places, (selector, svm) in dag.estimators_.items():
        transform, criterion, _ = selector.searches_[0]
        pairs.append(
            {
                "groups": list(places),
                "transform": transform.name,
                "atoms": transform.matrix[criterion.chosen],
                "tiles": in_units(transform.tiles[criterion.chosen], like.sfreq, like.tmin),
                "criterion": dataclasses.asdict(criterion.within_chosen()),
                "machine": dataclasses.asdict(svm.machine_),
            }
        )
    window = like.times[[0, -1]]
    limits = np.array([*window, 0, like.band[1] if like.band else like.sfreq / 2])
    return {
        "groups": dag.order_.tolist(),
        "pairs": pairs,
        "limits": limits,
        "simulated": simulated,
        "cautious": not dag.hard,
    }


def diagnosis(model: Mapping[str, Any], halves: Array) -> str:
    """The group of an ear with these partial averages A and B, or neutral."""
    found = _walked(model, halves)
    if model.get("cautious"):
        usual = with_noise(halves.ravel(), model["noise"][1]).reshape(halves.shape)
        return found if _walked(model, usual) == found else "neutral"
    return found


def beyond_fitted_noise(model: Mapping[str, Any], halves: Array) -> float | None:
    """The dB by which an ear is noisier than any that the model learnt from; below 0 if quieter.

    It is 0 within their range, and None for a model that did not note it.
    """
    if "noise" not in model:
        return None
    least, _, most = np.maximum(model["noise"], 1e-30)
    own = max(float(noise_of(halves.ravel())), 1e-30)
    return float(20 * np.log10(own / np.clip(own, least, most)))


def _walked(model: Mapping[str, Any], halves: Array) -> str:
    pairs = {tuple(pair["groups"]): pair for pair in model["pairs"]}

    @cache
    def judged(*groups: int) -> tuple[Array, Array]:
        pair = pairs[groups]
        machine, criterion = Machine(**pair["machine"]), Criterion(**pair["criterion"])
        score = machine.scores(criterion(*(halves @ pair["atoms"].T)).reshape(1, 1))
        return machine.sides(score), (score > 0).astype(int)

    hard = None if model.get("cautious") else lambda *g: judged(*g)[1]
    (index,) = walk(len(model["groups"]), lambda *g: judged(*g)[0], hard)
    return "neutral" if index == NEUTRAL else str(model["groups"][index])
