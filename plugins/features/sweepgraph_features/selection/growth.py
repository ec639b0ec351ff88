"""The SNR-like criterion, and the greedy growth of its coefficients (Dietl 2005, 3.4)."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from sweepgraph import Array

from ..averages.halves import ab_energies
from .roc import roc_area

Form: TypeAlias = Literal["direct", "reciprocal", "sum", "product"]


@dataclass(frozen=True, eq=False)
class Criterion:
    """A ratio of the energies of A + B and A − B, which is high in group one.

    Attributes:
        direct: The coefficients at which group one has the better SNR (eq. 3.21).
        reciprocal: Those at which group two has (eq. 3.25). Either set may be empty.
        product: Whether the two sets' energies are multiplied (eq. 3.27) or added (eq. 3.26).
    """

    direct: Array
    reciprocal: Array
    product: bool = False

    @property
    def chosen(self) -> Array:
        """The coefficients of both sets."""
        return np.union1d(self.direct, self.reciprocal)

    def within_chosen(self) -> "Criterion":
        """The same criterion, for data that holds the ``chosen`` coefficients only."""
        direct, reciprocal = map(self.chosen.searchsorted, (self.direct, self.reciprocal))
        return Criterion(direct, reciprocal, self.product)

    def __call__(self, a: Array, b: Array) -> Array:
        """The criterion in dB, from the coefficients of A and B along the last axis."""
        agreeing, differing = ab_energies(a, b)
        sets = (agreeing, differing, self.direct), (differing, agreeing, self.reciprocal)
        sums = np.array([[x[..., k].sum(axis=-1) for x in pair] for *pair, k in sets if len(k)])
        above, below = sums.prod(axis=0) if self.product else sums.sum(axis=0)
        return np.asarray(10 * np.log10(above / below))


def _ranked(values: Array, first: Array) -> tuple[Array, Array]:
    """The columns from best to worst, and their ROC areas. The groups' distance settles ties."""
    one, two = np.log(values[first]), np.log(values[~first])
    distance = (one.mean(0) - two.mean(0)) / np.sqrt(one.var(0) + two.var(0) + 1e-12)
    areas = np.round(roc_area(one, two), 12)
    order = np.lexsort((-distance, -areas))
    return order, areas[order]


def _grow(above: Array, below: Array, first: Array, reach: Array, start: int, most: int) -> Array:
    seeds, _ = _ranked(above / below, first)
    chosen: list[int] = []
    candidates, best = seeds[min(start, len(seeds)) - 1, None], -np.inf
    top, bottom = np.zeros((2, len(first), 1))
    while len(candidates) and len(chosen) < most:
        order, areas = _ranked(
            (top + above[:, candidates]) / (bottom + below[:, candidates]), first
        )
        if areas[0] <= best:
            break
        best, new = areas[0], candidates[order[0]]
        chosen.append(new)
        top, bottom = top + above[:, new, None], bottom + below[:, new, None]
        candidates = np.setdiff1d(np.flatnonzero(reach[chosen].any(axis=0)), chosen)
    return np.array(chosen, int)


def grow(
    a: Array,
    b: Array,
    first: Array,
    neighbours: Array | None = None,
    *,
    order: int = 1,
    start: int = 1,
    form: Form = "direct",
    among: Array | None = None,
    most: int = 32,
) -> Criterion:
    """Add one coefficient at a time, for as long as the ROC area rises (3.4.1.3, eq. 3.24).

    Args:
        a: The coefficients of the partial averages A, subjects × coefficients; likewise ``b``.
        first: Which subjects belong to group one.
        neighbours: Which coefficients touch, as ``Transform.neighbours`` gives it. Without it
            the search is exhaustive.
        order: How many steps from a chosen coefficient the next one may lie.
        start: Whether to begin at the best single coefficient (1) or the second best (2).
        among: A mask of the coefficients that may be chosen.
        most: The most coefficients in each set.
    """
    first = np.asarray(first, bool)
    if first.all() or not first.any():
        raise ValueError("the search needs subjects of both groups")
    allowed = np.arange(a.shape[1]) if among is None else np.flatnonzero(among)
    if neighbours is None:
        reach = np.ones((len(allowed), len(allowed)), bool)
    else:
        steps = neighbours[allowed]
        for _ in range(order - 1):
            steps = steps.astype(np.float32) @ neighbours > 0
        reach = steps[:, allowed]
    agreeing, differing = ab_energies(a[:, allowed], b[:, allowed])
    direct = reciprocal = allowed[:0]
    if form != "reciprocal":
        direct = allowed[_grow(agreeing, differing, first, reach, start, most)]
    if form != "direct":
        reciprocal = allowed[_grow(differing, agreeing, first, reach, start, most)]
    return Criterion(direct, reciprocal, form == "product")
