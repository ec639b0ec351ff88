"""Keeps the same sweeps from reaching a test twice, by two branches of a graph."""

from collections.abc import Iterator, Mapping
from itertools import combinations

from .conditions import Condition
from .entries import Entry
from .errors import GraphError
from .links import ancestors, emits, inputs_of
from .messages import Decision, PerSweep


def merging(nodes: Mapping[str, Entry]) -> Iterator[str]:
    """The nodes on the way to a test at which two branches of one origin meet in one port."""
    before = inputs_of(nodes)
    origins = {name: ancestors(before, name) | {name} for name in nodes}
    tested = {own for name in nodes if emits(nodes[name], Decision) for own in origins[name]}
    for name in sorted(tested):
        pairs = combinations(nodes[name].edges, 2)
        if any(a.port == b.port and origins[a.node] & origins[b.node] for a, b in pairs):
            yield name


class Merges:
    """Branches may share a condition only if a label tells their first sweeps apart."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.firsts: dict[tuple[str, Condition], dict[tuple[str, str], dict[str, str]]] = {}

    def add(self, sender: tuple[str, str], port: str, rows: PerSweep) -> None:
        for condition, own in rows.by_condition():
            if sender in (firsts := self.firsts.setdefault((port, condition), {})):
                continue
            labels = {name: str(values[0]) for name, values in own.labels.items()}
            for (other, _), known in firsts.items():
                if all(known.get(name, value) == value for name, value in labels.items()):
                    raise GraphError(
                        f"it and '{other}' give '{self.name}' the same sweeps, which a test would "
                        "count twice. Give each branch a test of its own, or one branch several "
                        "channels."
                    )
            firsts[sender] = labels
