"""A validated graph: its nodes, and the edges between their ports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .document import Document
from .entries import Entry
from .errors import GraphError, suggest
from .files import plain
from .links import Link, guards_of, in_order, inputs_of, links, with_borrowed
from .messages import Message
from .nodes import Node, ports
from .registry import get_registry

if TYPE_CHECKING:
    import networkx as nx

GRAPH_FORMAT = 1


@dataclass(frozen=True)
class Graph:
    """A graph that is ready to run, from ``load_graph``. ``nodes`` is in topological order."""

    name: str
    description: str
    params: Mapping[str, Any]
    nodes: Mapping[str, Entry]
    protocol: Entry | None
    seed: int
    document: Document
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    by: tuple[str, ...] = ()

    def digraph(self) -> "nx.DiGraph[str]":
        """The nodes' names and the edges between them."""
        return _digraph(self.nodes)

    def links(self) -> list[Link]:
        """The edges besides the inputs: from guards, to sources, and to and from the protocol."""
        return links(self.nodes, self.protocol is not None)

    def to_dict(self) -> dict[str, Any]:
        """A graph that gives the same run, with no references or included graphs left."""
        return {
            "format": GRAPH_FORMAT,
            "name": self.name,
            "description": self.description,
            "params": plain(
                {**self.params, "seed": self.seed, **({"by": self.by} if self.by else {})}
            ),
            "nodes": {name: entry.describe() for name, entry in self.nodes.items()},
            **({"protocol": self.protocol.describe()} if self.protocol else {}),
        }


def _digraph(nodes: Mapping[str, Entry]) -> "nx.DiGraph[str]":
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((e.node, name) for name, entry in nodes.items() for e in entry.edges)
    return graph


def connect(nodes: Mapping[str, Entry]) -> dict[str, Entry]:
    """Check every edge, and put the nodes in topological order."""
    for name, entry in nodes.items():
        _check_inputs(name, entry, nodes)
    ordered = {name: nodes[name] for name in in_order(inputs_of(nodes))}
    if len(ordered) < len(nodes):
        import networkx as nx

        cycle = [edge[0] for edge in nx.find_cycle(_digraph(nodes))]
        edge = next(e for e in nodes[cycle[0]].edges if e.node == cycle[-1])
        raise GraphError(
            f"{edge.where}: the nodes form a cycle: {' -> '.join([*cycle, cycle[0]])}. "
            "Change one of their inputs; a closed loop needs a protocol instead."
        )
    _check_types(ordered)
    guards_of(ordered)
    return with_borrowed(ordered)


def _check_inputs(name: str, entry: Entry, nodes: Mapping[str, Entry]) -> None:
    accepts = ports(entry.type.accepts)
    others = [other for other in nodes if other != name]
    for edge in entry.edges:
        start = f"{edge.where}: node '{name}'"
        if not accepts:
            raise GraphError(f"{start} is a source, which takes no input. Remove 'input'.")
        if edge.port not in accepts:
            form = ", ".join(f"{port}: NODE" for port in accepts)
            hint = "Write input: NODE" if "" in accepts else f"Write input: {{{form}}}"
            problem = f"has no input port '{edge.port}'" if edge.port else "has named inputs"
            raise GraphError(f"{start} {problem}. {hint}.")
        if edge.node not in nodes:
            raise GraphError(
                f"{start} has an unknown input '{edge.node}'. {suggest(edge.node, others)}"
            )
        emits = ports(nodes[edge.node].type.emits)
        if edge.output not in emits:
            choices = [f"{edge.node}:{port}".rstrip(":") for port in emits]
            wanted = f"{edge.node}:{edge.output}".rstrip(":")
            hint = suggest(wanted, choices) if emits else "That node emits nothing: use its input."
            raise GraphError(f"{start} takes '{wanted}', but there is no such output. {hint}")
        if (
            sum(
                (e.node, e.output, e.port) == (edge.node, edge.output, edge.port)
                for e in entry.edges
            )
            > 1
        ):
            raise GraphError(f"{start} takes '{edge.node}' twice. Remove one.")
    for port in accepts.keys() - {edge.port for edge in entry.edges}:
        form = f"{{{port}: NODE}}" if port else "NODE"
        raise GraphError(f"{entry.where}: node '{name}' lacks an input. Add input: {form}.")


def _check_types(nodes: Mapping[str, Entry]) -> None:
    """Follow the message types down the graph. An edge fits if it can carry a type that fits."""
    flowing: dict[tuple[str, str], set[type[Message]]] = {}
    for name, entry in nodes.items():
        arriving: set[type[Message]] = set()
        for edge in entry.edges:
            given, wanted = flowing[edge.node, edge.output], ports(entry.type.accepts)[edge.port]
            fitting = {t for t in given if issubclass(t, wanted)}
            fitting |= {t for t in wanted if issubclass(t, tuple(given))}
            if not fitting:
                raise GraphError(
                    f"{edge.where}: node '{name}' takes {type_names(wanted)}, but '{edge.node}' "
                    f"emits {type_names(given)}. {_bridge(given, wanted)}"
                )
            arriving |= fitting
        for port, types in ports(entry.type.emits).items():
            flowing[name, port] = (arriving if types == (Message,) else None) or set(types)


def _bridge(given: set[type[Message]], wanted: tuple[type[Message], ...]) -> str:
    bridges = [
        name
        for name, node in get_registry().all(Node).items()
        if any(issubclass(t, ports(node.accepts).get("", ())) for t in given)
        and any(issubclass(t, wanted) for t in ports(node.emits).get("", ()))
    ]
    if not bridges:
        return "Choose another input: 'sweepgraph nodes' lists what each node emits."
    return f"Put a node between them, such as {' or '.join(bridges[:3])}."


def type_names(types: Any) -> str:
    """Message types in words."""
    return " or ".join(sorted(t.__name__ for t in types))
