"""What every node shares that tests a condition as its sweeps come."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Field
from sweepgraph import Condition, Decision, Node

Verdict: TypeAlias = Literal["present", "absent", "inconclusive"]
# The sweeps, the evidence and the boundary.
Look: TypeAlias = tuple[int, float, float]


def last_evidence(looks: Sequence[Look]) -> dict[str, float]:
    """The values of the latest look, if there was one."""
    return {"evidence": float(looks[-1][1]), "boundary": float(looks[-1][2])} if looks else {}


class DecidingNode(Node):
    """The parameters, the count of rejections, and the wording of a sequential test."""

    emits: ClassVar[Any] = Decision
    noun: ClassVar[str] = "response"
    alpha: float = Field(
        0.01, ge=1e-4, le=0.5, description="The false-positive rate of each decision."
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

    def start(self) -> None:
        self.seen = 0
        self.reasons: Counter[str] = Counter()

    def held_back(self, sweeps: int, verdict: str) -> str | None:
        """Why the first sweeps may not get a verdict, so that the test goes on."""
        return self.guards.reason(self.condition, sweeps, self.alpha, verdict)

    def objected(self, sweeps: int) -> str | None:
        """A guard's reason against either verdict."""
        return self.held_back(sweeps, "present") or self.held_back(sweeps, "absent")

    def no_absent(self) -> str | None:
        """Why nothing can be called absent, if nothing can."""
        return None if self.run.calibrated else "the recording's unit or timing is unknown"

    def not_shown(self, has_smallest: bool) -> str:
        """Why a response that was not found is not absent either."""
        start = f"no {self.noun} shown"
        if reason := self.no_absent():
            return f"{start}, and none can be ruled out: {reason}"
        if not has_smallest:
            return f"{start}, and no smallest_response is set by which to call it absent"
        return f"{start}, but too noisy or too short to rule out the smallest {self.noun}"

    def conclude(
        self,
        condition: Condition,
        verdict: Verdict,
        sweeps: int,
        looks: Sequence[Look],
        values: Mapping[str, float],
        note: str | None,
    ) -> Decision:
        """The decision, and the trace of its evidence."""
        if looks:
            counts, evidence, boundary = np.transpose(looks)
            self.trace("evidence", condition, sweeps=counts, evidence=evidence, boundary=boundary)
        rejected, values = self.reasons.total(), {**last_evidence(looks), **values}
        if note and rejected > sweeps / 2:
            note += f"; most sweeps were rejected ({self.reasons.most_common(1)[0][0]})"
        return Decision(condition, verdict, sweeps, rejected, self.alpha, values, note)
