"""The node of the sequential sign-flip test."""

import itertools
import math
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field
from sweepgraph import Array, Decision, Features, GraphError, Protocol

from ..arrays import as_real_rows
from .base import DecidingNode, last_evidence
from .channels import Channels, weighted
from .scores import energy
from .signflip import SignFlipTest
from .statistic import Statistic, Terms

_STOPS = {"both": ("present", "absent"), "present": ("present",), "never": ()}
# Chosen: the variance inflation from which to warn, a correlation of 0.43 between blocks.
_NOTABLE_INFLATION = 2.5


class _Rows(NamedTuple):
    """All that the test needs of some sweeps. Those that are not good have a count of 0."""

    terms: Array
    counts: Array
    rejected: Array
    probe: Array | None = None
    features: Array | None = None
    channels: Array | None = None

    def first(self, count: int) -> "_Rows":
        if count >= len(self.counts):
            return self
        return _Rows._make(None if rows is None else rows[:count].copy() for rows in self)


def _rows(message: Terms | Features) -> _Rows:
    if isinstance(message, Terms):
        sweeps = message.sweeps
        counts = sweeps.counts * sweeps.good
        return _Rows(message.terms, counts, sweeps.rejected, message.probe, None, weighted(sweeps))
    rows = message.reject(~np.isfinite(as_real_rows(message.data)).all(axis=1), "not finite")
    terms = _centred(rows) * rows.counts[:, None]
    return _Rows(terms, rows.counts * rows.good, rows.rejected, features=as_real_rows(rows.data))


class SequentialTest(DecidingNode):
    """Decides as early as the data allow, with a false-positive rate of ``alpha`` over all checks.

    It takes the output of a statistic node, or any features that change sign with the sweep. Of
    those it tests the energy of the sum, less the mean along a ``time`` axis.

    It reports the last ``evidence``, and the ``boundary`` that the evidence must pass. Of
    several channels, a "present" names the `evidence_channel`, whose average stands out most.
    """

    name = "sequential_test"
    accepts = (Terms, Features)
    stop_early: Literal["both", "present", "never"] = Field(
        "both",
        description="Which decisions may come before max_sweeps: present and absent, present "
        "alone, or none.",
    )

    def start(self) -> None:
        super().start()
        self.test: SignFlipTest | None = None
        self.statistic: Statistic | None = None
        self.held: list[_Rows] = []
        self.channels: Channels | None = None
        # Which features have been below zero, and which above.
        self.signs: Array | None = None

    def process(self, message: Terms | Features) -> Decision | None:
        statistic = message.statistic if isinstance(message, Terms) else None
        if self.seen and statistic is not self.statistic:
            raise GraphError("a test takes one statistic: give each statistic a test of its own")
        rows = _rows(message).first(self.max_sweeps - self.seen)
        if isinstance(message, Terms) and rows.channels is not None:
            self.channels = self.channels or Channels(message.sweeps.channels)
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
                objection=self.against_verdict,
                gives_up=self.gives_up,
            )
        before = self.test.sweeps
        self.test.add(rows.terms, rows.counts, rows.probe)
        used = slice(self.test.sweeps - before)
        self.reasons.update(filter(None, rows.rejected[used].tolist()))
        if self.channels and rows.channels is not None:
            self.channels.add(rows.channels[used])
        if rows.features is not None:
            values = rows.features[used][rows.counts[used] > 0]
            signs = np.array([(values < 0).any(axis=0), (values > 0).any(axis=0)])
            self.signs = signs if self.signs is None else self.signs | signs
        return self.test

    def against_verdict(self, sweeps: int) -> str | None:
        assert self.test is not None
        return self.held_back(sweeps, str(self.test.decision))

    def gives_up(self) -> str | None:
        assert self.test is not None
        # The values may be costly, so they are left out where nothing would read them.
        if (protocol := self.run.protocol) is None or type(protocol).leaves is Protocol.leaves:
            return None
        values = self.values(self.test) | self.series_so_far() | {"alpha": self.alpha}
        return protocol.leaves(self.condition, values)

    def series_so_far(self) -> dict[str, float]:
        """For a protocol: what this test has found at the series' levels that began before."""
        assert self.test is not None
        earlier = itertools.takewhile(lambda peer: peer is not self, self.peers.values())
        tests = {
            level: peer.test
            for peer in earlier
            if isinstance(peer, SequentialTest) and peer.condition.series == self.condition.series
            if peer.test and (level := peer.condition.level) is not None
        }
        heard = [level for level, test in tests.items() if test.decision == "present"]
        return {
            "responses_before": len(heard),
            "lowest_response": min(heard, default=math.inf),
            "loudest_before": max(tests, default=-math.inf),
            "sweeps_so_far": sum(test.sweeps for test in (self.test, *tests.values())),
        }

    def values(self, test: SignFlipTest) -> dict[str, float]:
        values = last_evidence(test.looks)
        if values and self.statistic:
            values |= self.statistic.measure(test.moments)
        return values

    def publish(self, test: SignFlipTest) -> Decision | None:
        self.report(**(last_evidence(test.looks) if self.run.watched else {}))
        if not test.decision:
            return None
        values = self.values(test)
        self.done = True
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
        found = self.conclude(self.condition, decision, test.sweeps, test.looks, values, note)
        if decision == "present" and self.channels:
            name = self.channels.strongest()
            named = {**found.values, "evidence_channel": name}
            return found.replace(values=named, note=f"the evidence is strongest in {name}")
        return found

    def why_open(self, test: SignFlipTest) -> str:
        if not test.enough:
            least = 1 + math.ceil(-math.log2(self.alpha))
            return f"too few usable sweeps or sub-averages: alpha {self.alpha:g} needs {least}"
        reason = self.objected(test.sweeps) or test.given_up
        return reason or self.not_shown(test.power_reached is not None)


def _centred(features: Features) -> Array:
    """Skewed noise gives non-linear features an offset that is constant in time."""
    data = features.data
    for axis, name in enumerate(features.axes, start=1):
        if name in ("time", "times") and data.shape[axis] > 1:
            data = data - data.mean(axis=axis, keepdims=True)
    return as_real_rows(data)
