"""A drawing of the graph that gave a result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from sweepgraph import Result

from ..plot import Panel, Plot, as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_graph(ax: Axes, graph: Mapping[str, Any], links: Sequence[Sequence[str]] = ()) -> None:
    """A result's ``provenance["graph"]``, flowing downwards, with its ``provenance["links"]``."""
    import networkx as nx

    digraph: nx.DiGraph[str] = nx.DiGraph()
    digraph.add_nodes_from(graph["nodes"])
    for name, entry in graph["nodes"].items():
        inputs = entry.get("input", [])
        for names in inputs.values() if isinstance(inputs, Mapping) else [inputs]:
            digraph.add_edges_from((other.split(":")[0], name) for other in names)
    layers = list(nx.topological_generations(digraph))
    places: dict[str, tuple[float, float]] = {}
    for depth, layer in enumerate(layers):
        # The longest branch keeps to the left, so that chains run straight.
        layer.sort(key=lambda name: -len(nx.descendants(digraph, name)))
        places |= {name: (column, -depth) for column, name in enumerate(layer)}
    columns, entries = max(map(len, layers)), dict(graph["nodes"])
    if links and "protocol" in graph:
        columns += 1
        entries["protocol"], places["protocol"] = graph["protocol"], (columns - 1, -len(layers) / 2)
    # As a rule every guard is joined to every test, and so many arrows would hide all else.
    objections = [link for link in links if link[2] == "objections"]
    guards, guarded = ({link[end] for link in objections} for end in (0, 1))
    boxes, width = {}, 72 * ax.figure.bbox.width / ax.figure.dpi
    for name, place in places.items():
        kind = entries[name]["type"]
        label = (
            name if name == kind else f"{name}\n{kind}" if len(layers) < 16 else f"{name}: {kind}"
        )
        box = {"boxstyle": "round,pad=0.25", "fc": "#eef3f8", "ec": "#52708f", "lw": 0.7}
        if name in guards:
            box["fc"] = "#e7d4e8"
        if name in guarded:
            box |= {"ec": "#7b3294", "lw": 1.8}
        boxes[name] = ax.text(
            *place,
            as_text(label),
            ha="center",
            va="center",
            fontsize=min(7, width / 11 / columns),
            bbox=box,
        )
    for start, end, *carries in [*digraph.edges, *(own for own in links if own not in objections)]:
        bend = 0 if places[start][1] - places[end][1] == 1 and not carries else -0.35
        colour = "#8a6d00" if carries else "#52708f"
        arrow = {
            "arrowstyle": "-|>",
            "color": colour,
            "ls": "--" if carries else "-",
            "lw": 0.7,
            "mutation_scale": 7,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        ends = {"patchA": boxes[start].get_bbox_patch(), "patchB": boxes[end].get_bbox_patch()}
        ax.annotate(
            "",
            places[end],
            places[start],
            arrowprops={**arrow, **ends, "connectionstyle": f"arc3,rad={bend}"},
            zorder=2,
        )
    ax.set(xlim=(-0.6, columns - 0.4), ylim=(0.5 - len(layers), 0.5))
    ax.set_axis_off()


class GraphDrawing(Plot):
    """Each node's name, above its type where they differ. Purple nodes are guards, which may
    object to those with a purple rim. Dashed lines carry what a source or the protocol is told."""

    name = "graph"
    title = "Graph"
    order = 90
    size = (7.2, 5.6)

    def panels(self, result: Result) -> Iterator[Panel]:
        if graph := result.provenance.get("graph"):
            yield "", partial(plot_graph, graph=graph, links=result.provenance.get("links", ()))
