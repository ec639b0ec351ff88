"""Sequential tests of votes."""

from typing import Literal

import numpy as np
import scipy
from pydantic import Field
from sweepgraph import Decision, Features, InputError, Node

from .plans import Plan, binomial_plan, wald_plan


class _VoteTest(Node):
    accepts = Features
    emits = Decision
    alpha: float = Field(
        0.05, ge=1e-6, le=0.5, description="The false-positive rate of each condition."
    )
    max_sweeps: int = Field(
        75, ge=1, le=5000, description="The most sweeps to use, rejected ones included."
    )
    power: float = Field(
        0.9,
        ge=0.5,
        le=0.99,
        description="For absent: the chance of having found the smallest response.",
    )
    hold_back: bool = Field(
        True,
        description="Whether votes count for less where neighbouring sweeps share noise. In the "
        "paper they do not.",
    )

    def make_plan(self, rate: float) -> Plan:
        raise NotImplementedError

    def start(self) -> None:
        self.plan: Plan | None = None
        self.rate = 0.5
        self.path = [0]
        self.sweeps = self.rejected = self.good = 0
        self.probe = np.zeros(2)
        # Whether the plan itself ended the test, and not the recording's end or its artefacts.
        self.gave_up = False
        self.inflation, self.held_back = 1.0, False

    def process(self, votes: Features) -> Decision | None:
        if list(votes.axes.get("column", ()))[:2] != ["vote", "chance"]:
            raise InputError("it needs the columns vote and chance, as from the node 'vote'")
        for (vote, chance, *more), good, reason in zip(
            votes.data, votes.good, votes.rejected, strict=True
        ):
            self.sweeps += 1
            self.rejected += bool(reason)
            if good:
                self.good += 1
                self.probe += more[:2] or 0
                self.inflation = more[2] if self.hold_back and len(more) > 2 else 1.0
                if 0 < chance < 1:
                    self.count(int(vote), float(chance))
            yes, counted, left = self.path[-1], len(self.path) - 1, self.max_sweeps - self.sweeps
            if self.plan and yes >= self.plan.upper[counted]:
                by_chance = counted * self.rate
                worth = by_chance + (yes - by_chance) / np.sqrt(self.inflation)
                # Holding a detection back can only lower the false-positive rate.
                if worth >= self.plan.upper[counted] - 1e-9:
                    return self.decide("present", None)
                self.held_back = True
            if not left or (self.plan and not self.plan.within_reach(yes, counted, left)):
                self.gave_up = self.rejected <= self.sweeps / 2 and not self.held_back
                return self.not_shown(self.max_sweeps)
        return None

    def count(self, vote: int, chance: float) -> None:
        if self.plan is None:
            self.plan, self.rate = self.make_plan(chance), chance
        if chance != self.rate:
            raise InputError("the plan needs the same chance for every vote that counts")
        self.path.append(self.path[-1] + vote)

    def finish(self) -> Decision | None:
        return None if self.done else self.not_shown(self.sweeps)

    def not_shown(self, length: int) -> Decision:
        """Absent only if a test of ``length`` sweeps would find the smallest response here."""
        if not self.good:
            return self.decide("inconclusive", "no usable sweeps")
        if self.held_back:
            note = "the votes passed the boundary, but noise that sweeps share could explain that"
            return self.decide("inconclusive", note)
        yes, counted = self.probe
        ending = "no response by the plan" if self.gave_up else "too few usable sweeps for the plan"
        if not (counted and self.run.calibrated):
            return self.decide("inconclusive", f"{ending}, and no size of response is ruled out")
        # The rate rests on few sweeps, so it is taken about one standard error down.
        rate = scipy.stats.beta.ppf(0.16, yes + 0.5, counted - yes + 0.5)
        found = (self.plan or self.make_plan(self.rate)).performance(rate).detected.cumsum()
        lengths = scipy.stats.binom.pmf(np.arange(len(found)), length, counted / self.sweeps)
        self.report(power=(power := float(lengths @ found)))
        if power >= self.power:
            return self.decide("absent", None)
        note = f"{ending}; too noisy or too short to rule out the smallest response"
        return self.decide("inconclusive", note)

    def decide(
        self, decision: Literal["present", "absent", "inconclusive"], note: str | None
    ) -> Decision:
        self.done = True
        plan = self.plan or self.make_plan(self.rate)
        self.trace("votes", yes=self.path, upper=plan.upper, lower=plan.lower, chance=self.rate)
        outcome = "no response" if self.gave_up else "undecided"
        self.report(outcome="response" if decision == "present" else outcome)
        values = {"votes_yes": self.path[-1], "votes_counted": len(self.path) - 1}
        # Only mirrored votes have a chance of one half that is known rather than assumed.
        alpha = self.alpha if self.rate == 0.5 else None
        return Decision(self.condition, decision, self.sweeps, self.rejected, alpha, values, note)


class BinomialTest(_VoteTest):
    """The sequential binomial plan of Hoppe et al. 2001 (II-C), computed exactly.

    It stops when the votes pass the boundary, or can no longer reach it. It reports that as the
    `outcome` "response" or "no response", reached after `sweeps_used`. The outcome is "undecided"
    if the recording ended first, most sweeps were rejected, or sweeps shared noise. The decision
    "absent" asks for more than "no response": that the smallest response would have been found in
    this noise.
    """

    name = "binomial_test"
    z: float | None = Field(
        None,
        gt=0,
        description="The boundary in standard deviations, in place of alpha; 2.83 in the paper.",
    )

    def make_plan(self, rate: float) -> Plan:
        plan = binomial_plan(rate, self.max_sweeps, self.alpha, self.z)
        if self.z:
            self.alpha = plan.performance(rate).power
        return plan


class WaldTest(_VoteTest):
    """Wald's sequential probability ratio test of votes. It gives up on noise much sooner."""

    name = "wald_test"
    odds_ratio: float = Field(
        3.0, gt=1, le=1000, description="By how much a response raises the odds of a yes."
    )

    def make_plan(self, rate: float) -> Plan:
        odds = self.odds_ratio * rate / (1 - rate)
        return wald_plan(rate, odds / (1 + odds), self.max_sweeps, self.alpha, 1 - self.power)
