"""The no-stimulus condition that other conditions of a run are compared with."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator
from sweepgraph import Condition


def _grouping(labels: dict[str, float | str]) -> dict[str, float | str]:
    if not labels or len(Condition(labels)) < len(labels):
        raise ValueError(
            "name it by ear, stimulus, frequency, level or event, as in {level: 0} or "
            "{stimulus: none}"
        )
    return labels


Baseline = Annotated[dict[str, float | str], AfterValidator(_grouping)]


def is_baseline(condition: Condition, labels: Mapping[str, Any]) -> bool:
    """Whether a condition is one that ``labels`` selects."""
    return condition.matches(labels) or (
        condition.spontaneous and Condition(labels).spontaneous and len(labels) == 1
    )


def baseline_differences(
    baseline: Condition, condition: Condition, labels: Mapping[str, Any]
) -> int:
    """In how many labels a baseline departs from a condition, but for those that make it one."""
    ignored = [*labels, "level"] if baseline.spontaneous else labels
    return sum(condition.get(k) != v for k, v in baseline.without(*ignored).items())


def _serves(baseline: Condition, condition: Condition) -> bool:
    further = baseline.keys() - Condition(dict(baseline)).keys()
    return all(baseline.get(name) == condition.get(name) for name in ("subject", *further))


def baseline_of(
    condition: Condition, conditions: Iterable[Condition], labels: Mapping[str, Any]
) -> Condition | None:
    """The baseline most like a condition: of the same ear and frequency, if there is one.

    It is never another subject's, nor one that differs in a label that ``by`` names.
    """
    return min(
        (other for other in conditions if is_baseline(other, labels) and _serves(other, condition)),
        key=lambda other: (baseline_differences(other, condition, labels), other.sort_key()),
        default=None,
    )
