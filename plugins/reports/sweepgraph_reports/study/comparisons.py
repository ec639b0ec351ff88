"""Each group against its reference. A study of one group has each visit against the baseline."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan

from .design import group_name
from .groups import Groups, Key
from .statistics import Difference, bound_name, compare, holm

_AT_TOP_LEVEL = ("wave_i_amplitude", "wave_i_latency")


@dataclass
class Comparison:
    """``p_adjusted`` allows for all of the study's comparisons of this measure."""

    key: Key
    group: str
    reference: str
    difference: Difference
    bound: str
    all_bounded: bool
    p_adjusted: float = 1.0


def _pairs(groups: Groups, measure: str) -> Iterator[tuple[Key, Key, str, str]]:
    design = groups.design
    for key in groups.of(measure):
        if measure in _AT_TOP_LEVEL and key.level != groups.top_levels.get((key.test, key.sound)):
            continue
        if reference := design.references.get(key.group):
            yield key, key._replace(group=reference), group_name(key.group), group_name(reference)
        elif len(design.groups) == 1 and design.baseline and key.visit not in ("", design.baseline):
            yield key, key._replace(visit=design.baseline), key.visit, design.baseline


def comparisons(groups: Groups) -> list[Comparison]:
    """The comparisons of thresholds, of shifts, and of wave I at the top level."""
    found = []
    for measure in "threshold", "shift", *_AT_TOP_LEVEL:
        family = []
        for key, against, *names in _pairs(groups, measure):
            if other := groups.samples.get(against):
                own = groups.samples[key]
                bound = bound_name([*own.bounds, *(-bound for bound in other.bounds)])
                difference = compare(own, other)
                # Then the groups would differ only in the highest levels that they were given.
                if all_bounded := {*own.bounds, *other.bounds} == {1}:
                    difference = difference._replace(lower=nan, upper=nan, p=nan, test="")
                family.append(Comparison(key, names[0], names[1], difference, bound, all_bounded))
        for row, p in zip(family, holm([row.difference.p for row in family]), strict=True):
            row.p_adjusted = p
        found += family
    return found
