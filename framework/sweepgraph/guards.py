"""What may keep a decision or a threshold from standing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .conditions import Condition
from .messages import Decision, Threshold

# Given a condition, the sweeps used and alpha: a guard's reason against deciding, if it has one.
Ask: TypeAlias = Callable[[Condition, int, float | None], str | None]


@dataclass(frozen=True)
class Guards:
    """The objections that have reached a node, which it sees as ``self.guards``."""

    asks: Sequence[Ask] = ()

    def reason(self, condition: Condition, sweeps: int, alpha: float | None) -> str | None:
        """Why a condition may not be decided on its first ``sweeps``. A test can then go on."""
        return next(filter(None, (ask(condition, sweeps, alpha) for ask in self.asks)), None)

    def decision(self, found: Decision) -> Decision:
        """A decision as it may stand: inconclusive, with the reason, if a guard objects."""
        if found.decision == "inconclusive":
            return found
        reason = self.reason(found.condition, found.sweeps_used, found.alpha)
        return found.replace(decision="inconclusive", note=reason) if reason else found

    def threshold(self, found: Threshold) -> Threshold:
        """A threshold as it may stand: none, with the reason, if a guard objects to its series."""
        reason = self.reason(found.condition, 1, None)
        if not reason:
            return found
        values = {**found.values, "doubtful": True, "withheld": True}
        return found.replace(threshold=None, note=reason, upper_bound=False, values=values)
