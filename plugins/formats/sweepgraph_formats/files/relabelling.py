"""What the labels of a whole input mean, once all of its files are open."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from sweepgraph import Array, Condition

from .labels import compact, is_bookkeeping, split_unit
from .recordings import AnyRecording, SweepRecording, count_conditions, with_labels

# A level series of averages has one row for each level, or two buffers.
_MOST_BUFFERS = 2
_LEAST_LEVELS = 3


def _levels_from_attenuation(labels: Mapping[str, Array]) -> dict[str, Array]:
    if "level" in labels or "attenuation" not in labels:
        return {}
    values = labels["attenuation"].tolist()
    # An attenuation written as a gain, such as -30 dB, is as quiet as one of 30 dB.
    levels = [0 - abs(value) if isinstance(value, int | float) else value for value in values]
    return {"level": np.array(levels, labels["attenuation"].dtype)}


def _as_user_spells(labels: Mapping[str, Array], by: Sequence[str]) -> dict[str, Array]:
    """``by=[masker_level]`` also finds the heading ``Masker Level (dB)``."""
    wanted = {compact(name): name for name in by if name not in labels}
    return {
        wanted.pop(compact(name), "") or wanted.pop(compact(split_unit(name)[0]), name): values
        for name, values in labels.items()
    }


def _in_one_case(parts: Sequence[AnyRecording], warn: Callable[[str], None]) -> list[AnyRecording]:
    """The recordings with one spelling of texts that differ only in letter case or spacing."""
    usual: dict[tuple[str, str], str] = {}
    done = []
    for part in parts:
        labels = {**part.labels}
        for name, values in part.labels.items():
            if values.dtype.kind not in "OU" or values.ndim > 1 or is_bookkeeping(name):
                continue
            texts = dict.fromkeys(v for v in values.tolist() if isinstance(v, str))
            firsts = {t: usual.setdefault((name, " ".join(t.casefold().split())), t) for t in texts}
            if others := {text: first for text, first in firsts.items() if text != first}:
                listed = [f"'{text}' is taken as '{first}'" for text, first in others.items()]
                warn(f"in the label '{name}', {', '.join(listed[:10])}")
                labels[name] = np.array([others.get(v, v) for v in values.tolist()], object)
        done.append(with_labels(part, labels))
    return done


def _constant(parts: Sequence[AnyRecording]) -> set[str]:
    """The incidental labels that have one value in the whole input."""

    def values(part: AnyRecording, name: str) -> set[str]:
        return set(map(str, part.labels[name].tolist())) if name in part.labels else {"None"}

    names = {name for part in parts for name in part.incidental}
    return {name for name in names if len(set().union(*(values(p, name) for p in parts))) < 2}


def _are_averages(parts: Sequence[AnyRecording], by: Sequence[str]) -> bool:
    if any(not isinstance(part, SweepRecording) or "averages" in part.labels for part in parts):
        return False
    rows = Counter[Condition]()
    for part in parts:
        rows.update(count_conditions(part, tuple(by)))
    levels = {condition.get("level") for condition in rows}
    # The condition of the middle row, since a few stray rows do not make sweeps averages.
    counts = list(rows.values())
    return len(levels) >= _LEAST_LEVELS and np.median(np.repeat(counts, counts)) <= _MOST_BUFFERS


def relabel(
    parts: Sequence[AnyRecording], by: Sequence[str], warn: Callable[[str], None]
) -> list[AnyRecording]:
    """The recordings with levels for their attenuations, and with averages marked as such."""
    parts = _in_one_case(parts, warn)
    done, constant = [], _constant(parts) - set(by)
    for part in parts:
        if levels := _levels_from_attenuation(part.labels):
            warn(
                "the input gives an attenuation but no level. More attenuation is quieter, so "
                "30 dB of it is shown as the level -30 dB, and so are thresholds"
            )
        idle = constant.intersection(part.incidental)
        labels = {name: values for name, values in part.labels.items() if name not in idle}
        done.append(with_labels(part, _as_user_spells(labels | levels, by)))
    if not _are_averages(done, by):
        return done
    warn(
        "the input has only one or two rows for each level, so they are taken for averages of an "
        "unknown number of sweeps. To state the number, give each row the label 'averages'"
    )
    return [with_labels(p, {**p.labels, "averages": np.full(p.length, np.nan)}) for p in done]
