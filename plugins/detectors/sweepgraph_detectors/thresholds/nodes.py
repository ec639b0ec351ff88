"""The threshold of each level series."""

from collections.abc import Iterator

from sweepgraph import Condition, Decision, GraphError, LevelSeries, Node, Threshold

from ..step import deaf_ear_rate, step_position


class LevelThreshold(Node):
    """The lowest level from which a series is "present". One stray decision moves it little.

    A series is the conditions that differ in ``level`` alone. Absent and inconclusive both count as
    not shown. ``false_positive_rate`` is the chance that a deaf ear gets any threshold.
    ``doubtful`` marks a series with a decision that does not fit its threshold.
    """

    name = "threshold"
    accepts = Decision
    emits = Threshold
    per_condition = False

    def start(self) -> None:
        self.decisions: dict[Condition, Decision] = {}

    def process(self, decision: Decision) -> None:
        condition = decision.condition
        if "level" not in condition or condition.control:
            return
        if condition.level is None:
            self.warn(f"the level '{condition['level']}' is no number, so no threshold uses it")
        elif condition in self.decisions:
            raise GraphError(
                "a level was decided twice: give each test a threshold node of its own"
            )
        else:
            self.decisions[condition] = decision

    def finish(self) -> Iterator[Threshold]:
        standing = map(self.guards.decision, self.decisions.values())
        return map(_threshold, LevelSeries.group(standing).values())


def _threshold(series: LevelSeries[Decision]) -> Threshold:
    levels = sorted(series)
    found = [series[level].decision for level in levels]
    step = step_position([decision == "present" for decision in found])
    notes, upper_bound = [], False
    if step is None and found[-1] == "absent":
        notes.append(f"above the tested range: no response at {levels[-1]:g} dB")
    elif step is None:
        notes.append(
            f"above the tested range, or hidden by noise: {levels[-1]:g} dB is inconclusive"
        )
    elif step == 0:
        notes.append("at or below the lowest level tested")
        upper_bound = True
    elif found[step - 1] == "inconclusive":
        notes.append(f"an upper bound: {levels[step - 1]:g} dB is inconclusive")
        upper_bound = True
    start = len(levels) if step is None else step
    strays = [f"{levels[i]:g}" for i, d in enumerate(found) if (d == "present") != (i >= start)]
    if strays:
        notes.append(f"doubtful: the decision at {', '.join(strays)} dB does not fit")
    alphas = [d.alpha for d in series.values() if d.alpha is not None]
    values = {"false_positive_rate": deaf_ear_rate(alphas)} if len(alphas) == len(levels) else {}
    values["doubtful"] = bool(strays)
    level = None if step is None else levels[step]
    return Threshold(series.condition, level, "; ".join(notes) or None, upper_bound, values)
