"""The commands that say what is installed."""

import inspect
import json
from typing import Annotated

import typer

import sweepgraph

from .terminal import show_table

Name = Annotated[str | None, typer.Argument(metavar="[NAME]")]


def graphs(name: Name = None) -> None:
    """List the shipped graphs, or print one's YAML."""
    from ..document import read_document

    registry = sweepgraph.get_registry()
    shipped = registry.graphs | registry.parts
    if name is None:
        rows = []
        for found, path in registry.graphs.items():
            try:
                text = str(read_document(path).content.get("description", ""))
            except (sweepgraph.GraphError, AttributeError):
                text = f"broken: see 'sweepgraph check {found}'"
            rows.append((found, " ".join(text.split())))
        show_table(["graph", "description"], rows)
        print(f"\nParts to include in a graph: {', '.join(registry.parts)}")
    elif name in shipped:
        print(sweepgraph.read_text(shipped[name]), end="")
    else:
        raise sweepgraph.InputError(
            f"there is no shipped graph '{name}'. {sweepgraph.suggest(name, shipped)}"
        )


def nodes(name: Name = None) -> None:
    """List the nodes and protocols, or describe one's ports and parameters."""
    from ..reference import flow, parameter_rows, summary

    registry = sweepgraph.get_registry()
    found = registry.all(sweepgraph.Protocol) | registry.all(sweepgraph.Node)

    def ports(component: type[sweepgraph.Component]) -> str:
        return flow(component) if issubclass(component, sweepgraph.Node) else "protocol"

    if name is None:
        rows = [(registry.owners[c.kind, n], n, ports(c), summary(c)) for n, c in found.items()]
        show_table(
            ["node", "plugin", "ports", "summary"], [(n, p, *rest) for p, n, *rest in sorted(rows)]
        )
    elif one := registry.find(sweepgraph.Node, name) or found.get(name):
        print(f"{one.name}: {ports(one)}\n\n{inspect.cleandoc(one.__doc__ or '')}\n")
        if parameters := parameter_rows(one):
            show_table(["parameter", "default", "description"], parameters)
    else:
        raise sweepgraph.InputError(f"there is no node '{name}'. {sweepgraph.suggest(name, found)}")


def plugins() -> None:
    """List the installed plugins, and why any failed to load."""
    from collections import Counter

    registry = sweepgraph.get_registry()
    rows = []
    for name, package in registry.plugins.versions.items():
        kinds = Counter(kind for (kind, _), owner in registry.owners.items() if owner == name)
        offers = ", ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in kinds.items())
        rows.append(
            (name, package, "problem" if name in registry.plugins.problems else "ok", offers)
        )
    show_table(["plugin", "package", "status", "offers"], rows)
    for name, problems in registry.plugins.problems.items():
        for problem in problems:
            print(f"\nThe plugin '{name}' {problem}")


def schema() -> None:
    """Print a JSON Schema of graph files, for completion in editors."""
    from ..reference import graph_schema

    print(json.dumps(graph_schema(), indent=1))


COMMANDS = (graphs, nodes, plugins, schema)
