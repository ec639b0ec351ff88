"""The node of the sequential sign-flip test."""

import math
from collections import Counter
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field
from sweepgraph import Array, Decision, Features, GraphError, Node

from .signflip import SignFlipTest, energy
from .statistic import Statistic, Terms, as_real_rows

_STOPS = {"both": ("present", "absent"), "present": ("present",), "never": ()}
_NOTABLE_INFLATION = 2.5


class _Rows(NamedTuple):
    """All that the test needs of some sweeps. Those that are not good have a count of 0."""

    terms: Array
    counts: Array
    rejected: Array
    probe: Array | None = None
    features: Array | None = None

    def first(self, count: int) -> "_Rows":
        if count >= len(self.counts):
            return self
        return _Rows._make(None if rows is None else rows[:count].copy() for rows in self)


def _rows(message: Terms | Features) -> _Rows:
    if isinstance(message, Terms):
        sweeps = message.sweeps
        return _Rows(message.terms, sweeps.counts * sweeps.good, sweeps.rejected, message.probe)
    rows = message.reject(~np.isfinite(as_real_rows(message.data)).all(axis=1), "not finite")
    terms = _centred(rows) * rows.counts[:, None]
    return _Rows(terms, rows.counts * rows.good, rows.rejected, features=as_real_rows(rows.data))


class SequentialTest(Node):
    """Decides as early as the data allow, with a false-positive rate of ``alpha`` over all checks.

    It takes the output of a statistic node, or any features that change sign with the sweep. Of
    those it tests the energy of the sum, less the mean along a ``time`` axis.

    It reports the last ``evidence``, and the ``boundary`` that the evidence must pass.
    """

    name = "sequential_test"
    accepts = (Terms, Features)
    emits = Decision
    alpha: float = Field(
        0.01, ge=1e-4, le=0.5, description="The false-positive rate of each condition."
    )
    max_sweeps: int = Field(
        2000, ge=2, le=10**9, description="The most sweeps to use, rejected ones included."
    )
    power: float = Field(
        0.9,
        ge=0.5,
        le=0.99,
        description="For absent: the chance with which the smallest response would have been "
        "found.",
    )
    stop_early: Literal["both", "present", "never"] = Field(
        "both",
        description="Which decisions may come before max_sweeps: present and absent, present "
        "alone, or none.",
    )

    def start(self) -> None:
        self.test: SignFlipTest | None = None
        self.statistic: Statistic | None = None
        self.held: list[_Rows] = []
        self.seen = 0
        self.reasons: Counter[str] = Counter()
        # Which features have been below zero, and which above.
        self.signs: Array | None = None

    def process(self, message: Terms | Features) -> Decision | None:
        statistic = message.statistic if isinstance(message, Terms) else None
        if self.seen and statistic is not self.statistic:
            raise GraphError("a test takes one statistic: give each statistic a test of its own")
        rows = _rows(message).first(self.max_sweeps - self.seen)
        self.statistic, self.seen = statistic, self.seen + len(rows.counts)
        if statistic and statistic.waiting:
            self.held.append(rows)
            self.done = self.seen == self.max_sweeps
            return None
        return self.publish(self.add(rows))

    def finish(self) -> Decision | None:
        if self.test and self.test.decision:
            return None
        while self.held:
            self.add(self.held.pop(0))
        if self.test is None:
            return None
        self.test.finish(spend=self.run.fixed_length)
        return self.publish(self.test)

    def add(self, rows: _Rows) -> SignFlipTest:
        if self.test is None:
            statistic = self.statistic
            self.test = SignFlipTest(
                self.alpha,
                self.max_sweeps,
                self.rng(),
                statistic.score if statistic else energy,
                products=bool(statistic and statistic.products),
                power=self.power,
                stop=_STOPS[self.stop_early],
                likely=statistic.likely_sweeps() if statistic else None,
                objection=lambda sweeps: self.objections(sweeps, self.alpha),
                gives_up=self.gives_up,
            )
        before = self.test.sweeps
        self.test.add(rows.terms, rows.counts, rows.probe)
        used = slice(self.test.sweeps - before)
        self.reasons.update(filter(None, rows.rejected[used].tolist()))
        if rows.features is not None:
            values = rows.features[used][rows.counts[used] > 0]
            signs = np.array([(values < 0).any(axis=0), (values > 0).any(axis=0)])
            self.signs = signs if self.signs is None else self.signs | signs
        return self.test

    def gives_up(self) -> str | None:
        assert self.test is not None
        if (protocol := self.run.protocol) is None:
            return None
        return protocol.leaves(self.condition, self.values(self.test) | {"alpha": self.alpha})

    def values(self, test: SignFlipTest) -> dict[str, float]:
        values = _evidence(test)
        if values and self.statistic:
            values |= self.statistic.measure(test.moments)
        return values

    def publish(self, test: SignFlipTest) -> Decision | None:
        self.report(**(_evidence(test) if self.run.watched else {}))
        if not test.decision:
            return None
        values = self.values(test)
        self.done = True
        sweeps, evidence, boundary = np.reshape(test.looks, (-1, 3)).T
        self.trace("evidence", sweeps=sweeps, evidence=evidence, boundary=boundary)
        if test.inflation > _NOTABLE_INFLATION:
            self.warn(
                "neighbouring sweeps are correlated: they share noise, or the response changes. "
                "The test allows for it, but its false-positive rate is then approximate."
            )
        if test.decision != "present" and test.power_reached is not None:
            values["power"] = test.power_reached
        decision = test.decision
        note = self.why_open(test) if decision == "inconclusive" else None
        if decision == "present" and self.signs is not None and not self.signs.all(axis=0).any():
            decision = "inconclusive"
            note = "no feature ever changed sign: sign flips cannot test powers or norms"
        rejected = self.reasons.total()
        return Decision(self.condition, decision, test.sweeps, rejected, self.alpha, values, note)

    def why_open(self, test: SignFlipTest) -> str:
        if not test.enough:
            least = 1 + math.ceil(-math.log2(self.alpha))
            text = f"too few usable sweeps or sub-averages: alpha {self.alpha:g} needs {least}"
        elif objection := self.objections(test.sweeps, self.alpha):
            text = objection
        elif test.given_up:
            text = test.given_up
        elif not self.run.calibrated:
            text = "no response shown, and without the recording's unit none can be ruled out"
        elif test.power_reached is None:
            text = "no response shown, and no smallest_response is set by which to call it absent"
        else:
            text = "no response shown, but too noisy or too short to rule out the smallest response"
        if self.reasons.total() > test.sweeps / 2:
            text += f"; most sweeps were rejected ({self.reasons.most_common(1)[0][0]})"
        return text


def _evidence(test: SignFlipTest) -> dict[str, float]:
    if not test.looks:
        return {}
    _, evidence, boundary = test.looks[-1]
    return {"evidence": evidence, "boundary": boundary}


def _centred(features: Features) -> Array:
    """Skewed noise gives non-linear features an offset that is constant in time."""
    data = features.data
    for axis, name in enumerate(features.axes, start=1):
        if name in ("time", "times") and data.shape[axis] > 1:
            data = data - data.mean(axis=axis, keepdims=True)
    return as_real_rows(data)
