"""The parts of a validated graph: a node with its parameters, and its inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .component import Component
from .files import plain


@dataclass(frozen=True)
class Edge:
    """An input of a node: from ``node``'s port ``output`` to the node's own ``port``."""

    node: str
    output: str
    port: str
    where: str


@dataclass(frozen=True)
class Entry:
    """A node or protocol of a graph, with valid parameters. Without ``guards``, it has all."""

    type: type[Any]
    params: Mapping[str, Any]
    where: str
    edges: tuple[Edge, ...] = ()
    guards: tuple[str, ...] | None = None

    def describe(self) -> dict[str, Any]:
        """The entry as a graph file would hold it, with every default written out."""
        component: type[Component] = self.type
        params = component.parameters()(**self.params).model_dump(warnings=False)
        inputs: dict[str, list[str]] = {}
        for edge in self.edges:
            inputs.setdefault(edge.port, []).append(f"{edge.node}:{edge.output}".rstrip(":"))
        described: dict[str, Any] = {"input": inputs.get("", inputs)} if inputs else {}
        if self.guards is not None:
            described["guards"] = list(self.guards)
        return {"type": component.name, **described, "params": plain(params)}
