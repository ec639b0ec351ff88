"""What may keep a decision or a threshold from standing."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .conditions import Condition
from .messages import Decision, Objection, Threshold

# Given a condition, the sweeps used and alpha: those of one guard's objections that hold.
Ask: TypeAlias = Callable[[Condition, int, float | None], Iterable[Objection]]


@dataclass(frozen=True)
class Guards:
    """The objections that have reached a node, which it sees as ``self.guards``."""

    asks: Sequence[Ask] = ()

    def reason(
        self, condition: Condition, sweeps: int, alpha: float | None, verdict: str = "present"
    ) -> str | None:
        """Why the first ``sweeps`` of a condition may not get a verdict. A test can then go on."""
        found = self._holding(condition, sweeps, alpha)
        return next(
            (o.reason for o in found if o.effect in ("inconclusive", f"not {verdict}")), None
        )

    def decision(self, found: Decision) -> Decision:
        """A decision as it may stand: inconclusive, with the reason, if a guard objects."""
        asked = found.condition, found.sweeps_used, found.alpha
        if found.decision == "inconclusive":
            reasons = [objection.reason for objection in self._holding(*asked)]
        elif reason := self.reason(*asked, found.decision):
            return found.replace(decision="inconclusive", note=reason)
        else:
            reasons = [o.reason for o in self._holding(*asked) if o.effect == "doubt"]
        return found.replace(note=_noted(found.note, reasons)) if reasons else found

    def threshold(self, found: Threshold) -> Threshold:
        """A threshold as it may stand: none, with the reason, if a guard objects to its series."""
        if not (holding := self._holding(found.condition, 1, None)):
            return found
        values = {**found.values, "doubtful": True}
        reasons = [objection.reason for objection in holding]
        verdict = "absent" if found.threshold is None else "present"
        if not self.reason(found.condition, 1, None, verdict):
            return found.replace(note=_noted(found.note, reasons), values=values)
        values["withheld"], note = True, _noted(None, reasons)
        return found.replace(threshold=None, note=note, upper_bound=False, values=values)

    def _holding(self, condition: Condition, sweeps: int, alpha: float | None) -> list[Objection]:
        return [objection for ask in self.asks for objection in ask(condition, sweeps, alpha)]


def _noted(note: str | None, reasons: Iterable[str]) -> str | None:
    for reason in reasons:
        if reason not in (note or ""):
            note = f"{note}; {reason}" if note else reason
    return note
