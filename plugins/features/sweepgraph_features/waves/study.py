"""Naming the waves of a whole study again, from what each of its results has stored."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from sweepgraph import Condition, Node, Result, Trace, get_registry

from .consensus import Entry, Naming, agree
from .marking import Responding
from .measures import between_ears, derived
from .series import Tracking, TrackWaves
from .species import Species

_OWN = ("wave_", "waves_", "interaural_")
_DERIVED = ("_interval", "_to_i_ratio")


def species_of(result: Result) -> Species | None:
    """That of the node which marked a result's waves, if it is a tracker."""
    for entry in result.provenance.get("graph", {}).get("nodes", {}).values():
        if kind := get_registry().find(Tracking, entry["type"]):
            return kind(**entry["params"]).species
    return None


def _series(result: Result) -> Iterator[tuple[Trace, Responding]]:
    """A person's wave V needs no other series to be named, so only `track_waves` takes part."""
    nodes, species = result.provenance["graph"]["nodes"], dict[str, Species]()
    for trace in result.traces_of("wave_naming"):
        if get_registry().find(Node, nodes[trace.node]["type"]) is TrackWaves:
            if trace.node not in species:
                species[trace.node] = TrackWaves(**nodes[trace.node]["params"]).species
            yield trace, Responding.stored(trace.condition, species[trace.node], trace.data)


class StudyWaves:
    """Give it every result with ``add``, call ``agree``, and have ``renamed`` mend each result."""

    def __init__(self) -> None:
        self._entries: dict[str, list[tuple[str, int, Entry]]] = {}
        self._species: dict[str, Species] = {}
        self._stored: dict[str, list[Naming]] = {}
        self._agreed: dict[str, list[Naming]] = {}

    def add(self, name: str, result: Result, ear: Callable[[Condition], Hashable]) -> None:
        """``ear`` gives what the visits of a series' ear share, or None."""
        doubts = {row.condition.series: row.values.get("waves_doubt") for row in result.conditions}
        self._stored[name] = []
        for place, (trace, series) in enumerate(_series(result)):
            self._species[kind := repr(series.species)] = series.species
            sketch = series.entry(ear(trace.condition))
            # The result's other arrays share their memory with these.
            copied = replace(sketch.sketch, **{k: v.copy() for k, v in vars(sketch.sketch).items()})
            self._entries.setdefault(kind, []).append((name, place, replace(sketch, sketch=copied)))
            self._stored[name].append(series.stored_naming(trace.data, doubts.get(trace.condition)))

    def agree(self) -> list[str]:
        """The results whose waves are to be named otherwise than they are."""
        self._agreed = {name: list(own) for name, own in self._stored.items()}
        for kind, rows in self._entries.items():
            namings = agree([entry for *_, entry in rows], self._species[kind])
            for (name, place, _), naming in zip(rows, namings, strict=True):
                self._agreed[name][place] = naming
        return [n for n, own in self._agreed.items() if not all(map(_same, own, self._stored[n]))]

    def renamed(self, name: str, result: Result) -> Result:
        """A result with the waves as the study names them."""
        rows = {row.condition: dict(row.values) for row in result.conditions}
        traces, warnings = {id(trace): trace for trace in result.traces}, list(result.warnings)
        namings = zip(_series(result), self._stored[name], self._agreed[name], strict=True)
        for (trace, series), old, new in namings:
            traces[id(trace)] = replace(trace, data=_arrays(series.arrays(new)))
            warnings = [text for text in warnings if text != series.warning(old)]
            warnings += filter(None, [series.warning(new)])
            by_level, shared = series.values(new)
            marked = dict(zip(series.levels.tolist(), by_level, strict=True))
            for condition in (own for own in rows if own.series == series.condition):
                if (own := marked.get(condition.level or 0.0)) is None:
                    own = {k: None for k in by_level[0] if k in rows[condition]}
                rows[condition] = _without_waves(rows[condition]) | own | derived(own) | shared
        for condition, own in list(between_ears(rows)):
            rows[condition] |= own
        conditions = [replace(row, values=rows[row.condition]) for row in result.conditions]
        return replace(result, conditions=conditions, traces=[*traces.values()], warnings=warnings)


def _same(one: Naming, other: Naming) -> bool:
    alike = np.allclose(one.latencies, other.latencies, 0, 1e-9, equal_nan=True)
    return alike and (one.swapped, one.doubt) == (other.swapped, other.doubt)


def _arrays(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(own) for name, own in values.items()}


def _without_waves(values: Mapping[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in values.items() if not (k.startswith(_OWN) or k.endswith(_DERIVED))}
