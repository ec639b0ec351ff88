"""The threshold of each level series."""

from collections.abc import Iterator

from sweepgraph import Condition, Decision, GraphError, Node, Threshold

from .step import deaf_ear_rate, step_position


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
        self.series: dict[Condition, dict[float, Decision]] = {}

    def process(self, decision: Decision) -> None:
        level = decision.condition.get("level")
        if level is None or decision.condition.spontaneous:
            return
        if not isinstance(level, float):
            self.warn(f"the level '{level}' is no number, so no threshold uses it")
            return
        series = self.series.setdefault(decision.condition.without("level"), {})
        if level in series:
            raise GraphError(
                "a level was decided twice: give each test a threshold node of its own"
            )
        series[level] = decision

    def finish(self) -> Iterator[Threshold]:
        for condition, series in self.series.items():
            yield _threshold(condition, dict(sorted(series.items())))


def _threshold(condition: Condition, series: dict[float, Decision]) -> Threshold:
    levels, found = list(series), [d.decision for d in series.values()]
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
    return Threshold(condition, level, "; ".join(notes) or None, upper_bound, values)
