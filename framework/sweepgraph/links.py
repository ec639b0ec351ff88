"""The edges that a graph has besides its inputs: from guards, to sources, and of the protocol."""

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from .entries import Entry
from .errors import GraphError, suggest
from .messages import Decision, Objection, Threshold
from .nodes import Node, Source, ports


class Link(NamedTuple):
    """An edge that ``carries`` objections, a parameter's value, conditions or decisions."""

    start: str
    end: str
    carries: str


def emits(entry: Entry, *kinds: type) -> bool:
    """Whether a node gives messages of any of these kinds."""
    return any(issubclass(t, kinds) for types in ports(entry.type.emits).values() for t in types)


def _takes_answers(entry: Entry) -> bool:
    return any(
        t in (Decision, Threshold) for own in ports(entry.type.accepts).values() for t in own
    )


def _is_guard(entry: Entry) -> bool:
    return emits(entry, Objection) or entry.type.objection is not Node.objection


def guards_of(nodes: Mapping[str, Entry]) -> dict[str, list[str]]:
    """For each node that gives or takes answers: all guards, unless it names some.

    Those on the way to it, as within an included part, count in any case.
    """
    every = sorted(name for name, entry in nodes.items() if _is_guard(entry))
    found, before = {}, inputs_of(nodes)
    for name, entry in nodes.items():
        start = f"{entry.where}: node '{name}'"
        if emits(entry, Decision, Threshold) or _takes_answers(entry):
            found[name] = every
            if entry.guards is not None:
                upstream = ancestors(before, name)
                found[name] = [g for g in every if g in entry.guards or before[g] <= upstream]
        elif entry.guards is not None:
            raise GraphError(f"{start} decides nothing, so it has no use for 'guards'. Remove it.")
        for guard in sorted(set(entry.guards or ()).difference(every)):
            raise GraphError(f"{start} names '{guard}', which is no guard. {suggest(guard, every)}")
    return found


def inputs_of(nodes: Mapping[str, Entry]) -> dict[str, set[str]]:
    """The nodes that feed each node."""
    return {name: {edge.node for edge in entry.edges} for name, entry in nodes.items()}


def ancestors(before: Mapping[str, set[str]], name: str) -> set[str]:
    """All that lie upstream of a node, given what lies just ``before`` each."""
    found: set[str] = set()
    waiting = [name]
    while waiting:
        new = before[waiting.pop()] - found
        found |= new
        waiting += new
    return found


def in_order(before: Mapping[str, set[str]]) -> list[str]:
    """A topological order, in which ties go by the order of the keys. A cycle is left out."""
    names, left = list(before), {name: len(own) for name, own in before.items()}
    after: dict[str, list[int]] = {name: [] for name in names}
    for place, name in enumerate(names):
        for other in before[name]:
            after[other].append(place)
    ready, order = [place for place, name in enumerate(names) if not left[name]], []
    while ready:
        order.append(names[heapq.heappop(ready)])
        for place in after[order[-1]]:
            left[names[place]] -= 1
            if not left[names[place]]:
                heapq.heappush(ready, place)
    return order


def order_of_running(nodes: Mapping[str, Entry], guards: Mapping[str, list[str]]) -> list[str]:
    """Each node after its inputs and guards. Ties go by name, so a file's order does not matter.

    A guard that takes a test's own decisions can only run after it.
    """
    before = dict(sorted(inputs_of(nodes).items()))
    for name in sorted(guards, reverse=True):
        for guard in guards[name]:
            if guard != name and name not in ancestors(before, guard):
                before[name].add(guard)
    return in_order(before)


def _borrowed(nodes: Mapping[str, Entry]) -> Iterator[tuple[str, str, str, list[str]]]:
    """Each parameter whose field says ``from: TYPE.PARAMETER``, and such nodes downstream."""
    before = inputs_of(nodes)
    for name, entry in nodes.items():
        for own, field in entry.type.parameters().model_fields.items():
            if isinstance(extra := field.json_schema_extra, dict) and "from" in extra:
                kind, _, theirs = str(extra["from"]).partition(".")
                alike = (other for other in sorted(nodes) if nodes[other].type.name == kind)
                yield name, own, theirs, [n for n in alike if name in ancestors(before, n)]


def with_borrowed(nodes: Mapping[str, Entry]) -> dict[str, Entry]:
    """The nodes, with each parameter filled in that lists the values of others downstream."""
    filled = dict(nodes)
    for name, own, theirs, others in _borrowed(nodes):
        values = [nodes[other].params.get(theirs) for other in others]
        lists = (v if isinstance(v, list | tuple) else [v] for v in values if v is not None)
        params = {**filled[name].params, own: [item for items in lists for item in items]}
        filled[name] = replace(filled[name], params=params)
    return filled


def links(nodes: Mapping[str, Entry], protocol: bool) -> list[Link]:
    """All of those edges, with the protocol under the name ``protocol``."""
    guards = guards_of(nodes)
    found = [Link(guard, name, "objections") for name, own in guards.items() for guard in own]
    for name, _, theirs, others in _borrowed(nodes):
        found += [Link(other, name, theirs) for other in others]
    for name, entry in nodes.items() if protocol else ():
        if issubclass(entry.type, Source):
            found.append(Link("protocol", name, "conditions"))
        if emits(entry, Decision, Threshold):
            found.append(Link("protocol", name, "its rule"))
        if emits(entry, Decision):
            found.append(Link(name, "protocol", "decisions"))
    return sorted(link for link in found if link.start != link.end)
