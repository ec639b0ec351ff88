"""What a statistic's score is a function of."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sweepgraph import Array


@dataclass
class Moments:
    """What all null draws share, since it ignores signs: the terms' second moments about zero.

    Attributes:
        count: The number of sweeps.
        squares: The sum of each term's square.
        products: The sum of each two terms' product, for a statistic that asks for it.
        added: The part of the sums that is a made-up response, which these moments lack. It is not
            zero while the test works out its power.
    """

    count: int
    squares: Array
    products: Array | None
    added: Array | float = 0.0


Score = Callable[[Array, Moments], Array]


def moments_of(terms: Array, products: bool) -> Moments:
    """The moments of sweeps × terms."""
    squares = np.einsum("sd,sd->d", terms, terms)
    return Moments(len(terms), squares, terms.T @ terms if products else None)


def pooled(earlier: Moments, later: Moments) -> Moments:
    """The moments of two sets of sweeps together."""
    if not earlier.count:
        return later
    products = None if earlier.products is None else earlier.products + later.products
    return Moments(earlier.count + later.count, earlier.squares + later.squares, products)


def energy(sums: Array, moments: Moments) -> Array:
    """The energy of the summed terms, over what chance gives on average."""
    return np.asarray(np.einsum("bd,bd->b", sums, sums) / (moments.squares.sum() or 1))
