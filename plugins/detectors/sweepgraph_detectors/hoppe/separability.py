"""Which coefficients tell a response from noise."""

import numpy as np
from pydantic import Field
from sweepgraph import Array, Features, InputError, Node

from .vectors import separability, sub_averages


class PlusMinusSeparability(Node):
    """Compares each feature's ordinary and ± sub-averages (Hoppe et al. 2001, III-B).

    It reports the ``best_features`` with their ``separability``, from 0 to 1, and traces all.
    """

    name = "plus_minus_separability"
    accepts = Features
    size: int = Field(8, ge=2, le=1000, multiple_of=2, description="The sweeps in a sub-average.")
    best: int = Field(7, ge=1, le=1000, description="How many features to report.")
    max_sweeps: int = Field(
        2000, ge=4, le=10**6, description="The most good sweeps to keep and use."
    )

    def start(self) -> None:
        self.rows: list[Array] = []

    def process(self, features: Features) -> None:
        if features.data.ndim != 2 or np.iscomplexobj(features.data):
            raise InputError("it needs one row of real features for each sweep, as from dwt")
        self.names = next(iter(features.axes.values()), np.arange(features.data.shape[1]))
        self.rows.extend(
            features.data[np.flatnonzero(features.good)[: self.max_sweeps - len(self.rows)]]
        )
        self.done = len(self.rows) == self.max_sweeps

    def finish(self) -> None:
        if len(self.rows) < 2 * self.size:
            self.warn(f"'{self.id}' needs {2 * self.size} sweeps, which {self.condition} lacks")
            return
        ordinary, plus_minus = sub_averages(np.array(self.rows), self.size)
        found = separability(ordinary, plus_minus)
        best = np.argsort(-found, kind="stable")[: self.best]
        self.report(best_features=self.names[best].tolist(), separability=found[best].tolist())
        self.trace("separability", names=self.names, separability=found)
