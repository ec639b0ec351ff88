"""``fit``: from a graph and training recordings to a model."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .context import Context
from .errors import GraphError, InputError
from .files import hash_files, plain
from .graph import Graph
from .links import ancestors, inputs_of
from .loading import GraphLike, load_graph
from .messages import PerSweep
from .model import Model, as_stored, learners, upstream
from .nodes import Example
from .running import gather, new_context, versions
from .runtime import Runtime
from .text import read_table

Labelled = tuple[Any, Mapping[str, str]]


def fit(
    graph: GraphLike,
    sources: Any = None,
    *,
    progress: Callable[[float], None] | None = None,
    **params: Any,
) -> Model:
    """Train the learning nodes of a graph, in order.

    Args:
        graph: As for ``run``.
        sources: A list of recordings. Each is a source as for ``run``, a pair of a source and its
            labels, or a table whose column ``file`` lists recordings beside their labels.
        progress: Called with the part of the recordings that is read, from 0 to 1.
        **params: As for ``run``.
    """
    loaded = load_graph(graph, **params)
    if not (names := learners(loaded)):
        raise GraphError(
            f"the graph '{loaded.name}' has no learning node, so there is nothing to fit"
        )
    listed = sources if isinstance(sources, list) else [sources]
    recordings = [found for source in listed or [None] for found in _expand(source)]
    states: dict[str, Any] = {}
    runtime = Runtime(loaded.nodes, Context(seed=loaded.seed, models=states, by=loaded.by))
    nodes = {}
    for name in names:
        step, examples = runtime.steps[name], []
        for index, (source, labels) in enumerate(recordings):
            title = (
                str(source) if isinstance(source, str | os.PathLike) else f"recording {index + 1}"
            )
            messages, sfreq = _read(loaded, name, source, runtime.context)
            if step.sfreq and sfreq and abs(sfreq / step.sfreq - 1) > 1e-3:
                raise InputError(
                    f"{title} has {sfreq:g} Hz, but the recordings before it have {step.sfreq:g} Hz"
                )
            step.sfreq = step.sfreq or sfreq
            examples.append(Example(title, labels, messages))
            if progress:
                progress((index + 1) / len(recordings))
        learner = step.type(**step.entry.params)
        learner.id, learner.run = name, runtime.context
        states[name] = step.guarded(lambda n=learner, e=examples: as_stored(n.fit(e)))
        nodes[name] = {
            "type": step.type.name,
            "state": states[name],
            "sfreq": step.sfreq,
            "upstream": upstream(loaded, name),
        }
    trained_on = {
        "recordings": [{"name": example.name, "labels": example.labels} for example in examples],
        "inputs": hash_files(runtime.context.files),
        "simulated": runtime.context.simulated,
        "graph": loaded.to_dict(),
        "versions": versions(),
    }
    return Model(loaded.name, nodes, plain(trained_on), gather(loaded, runtime, {}, {}))


def _read(
    graph: Graph, name: str, source: Any, shared: Context
) -> tuple[list[PerSweep], float | None]:
    """All that reaches a node from one recording, and its sampling rate."""
    context = new_context(graph, source)
    context.models, context.warnings = shared.models, shared.warnings
    feeding = ancestors(inputs_of(graph.nodes), name)
    edges = graph.nodes[name].edges
    part = {n: replace(entry, guards=None) for n, entry in graph.nodes.items() if n in feeding}
    runtime = Runtime(part, context, keep=[edge.node for edge in edges])
    runtime.run(None)
    shared.files += context.files
    shared.simulated |= context.simulated
    messages = [
        message
        for edge in edges
        for port, message in runtime.steps[edge.node].kept or ()
        if port == edge.output and isinstance(message, PerSweep)
    ]
    if not messages:
        raise InputError(f"no sweeps of {source} reach the node '{name}'")
    return messages, getattr(messages[0], "sfreq", runtime.steps[edges[0].node].sfreq)


def _expand(source: Any) -> list[Labelled]:
    if isinstance(source, tuple) and len(source) == 2 and isinstance(source[1], Mapping):
        return [source]
    if not isinstance(source, str | os.PathLike):
        return [(source, {})]
    path = Path(source)
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return [(source, {})]
    try:
        rows = read_table(path, ["file"])
    except InputError:
        # Without the column 'file' it is a recording.
        return [(source, {})]
    if not rows or not all(row["file"] for row in rows):
        raise InputError(f"{path}: every row of the table needs a 'file'")
    found: list[Labelled] = [
        (path.parent / row.pop("file").replace("\\", "/"), row) for row in rows
    ]
    if len({file.resolve() for file, _ in found}) < len(found):
        raise InputError(f"{path} lists a file twice. Remove one of the rows.")
    return found
