"""``run``: from a graph and a recording to a result."""

import math
import os
import platform
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from .conditions import Condition
from .context import Context
from .errors import GraphError, InputError, suggest
from .files import check_writable, hash_files
from .graph import Graph
from .links import inputs_of
from .loading import GraphLike, load_graph
from .model import Model
from .registry import get_plugins
from .result import Result, result_files
from .rows import Outcome
from .runtime import Runtime

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "PyWavelets", "numba", "mne", "pyxdf")
UNSAVED = "The result was not saved in full"


def run(
    graph: GraphLike,
    source: Any = None,
    *,
    chunk: int | None = None,
    model: Model | str | os.PathLike[str] | None = None,
    keep: Iterable[str] = (),
    details: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
    **params: Any,
) -> Result:
    """Run a graph on one recording.

    Args:
        graph: A path, a shipped name, a mapping with a graph file's content, or a Graph.
        source: A file, a folder, a list of files that make up one recording, or an object that
            the graph's source reads. Without one, a shipped graph runs on the simulated subject.
        chunk: Stream this many samples or sweeps at a time, rather than large blocks.
        model: A model from ``fit``, or its file.
        keep: Nodes whose messages are wanted in ``result.outputs``.
        details: Text about the subject and the operator, which the result carries.
        out: A folder to save the result in. Earlier results there need ``overwrite``.
        progress: Called with the part of the input that is done, from 0 to 1.
        **params: Graph parameters, and ``**{"node.parameter": value}``.
    """
    loaded = load_graph(graph, **params)
    keep = [keep] if isinstance(keep, str) else list(keep)
    for name in keep:
        if name not in loaded.nodes:
            raise GraphError(f"there is no node '{name}' to keep. {suggest(name, loaded.nodes)}")
    if chunk is not None and chunk < 1:
        raise InputError(f"a chunk holds at least 1 sample or sweep, not {chunk}")
    context = new_context(loaded, source)
    context.progress = progress or context.progress
    if out is not None:
        context.out = Path(out)
        check_writable(result_files(context.out), overwrite)
    runtime = Runtime(loaded.nodes, context, keep)
    extra: dict[str, Any] = {"chunk": chunk}
    if model is not None:
        model = model if isinstance(model, Model) else Model.load(model)
        model.check(loaded)
        context.models = {name: node["state"] for name, node in model.nodes.items()}
        for name, node in model.nodes.items():
            runtime.steps[name].model_sfreq = node["sfreq"]
        extra["model"] = model.describe()
    runtime.run(chunk)
    result = gather(loaded, runtime, details or {}, extra)
    if out is not None:
        try:
            result.save(out, overwrite=overwrite)
        except (InputError, OSError) as error:
            # A live run cannot be repeated, so its result must still reach the user.
            if not runtime.interrupts.live:
                raise
            context.warn(unsaved := f"{UNSAVED}: {error}.")
            return replace(result, fault=result.fault or unsaved, warnings=context.warnings)
    return result


def new_context(graph: Graph, source: Any) -> Context:
    """The context for one run, after a check that the input is there and will be read."""
    parts = source if isinstance(source, list | tuple) and source else [source]
    paths = []
    if all(isinstance(part, str | os.PathLike) for part in parts):
        paths = [Path(part).expanduser() for part in parts]
        source = paths if len(paths) > 1 else paths[0]
    for path in paths:
        if not path.exists():
            nearby = [p.name for p in path.parent.glob("*")]
            hint = suggest(path.name, nearby)
            raise InputError(
                f"there is no file or folder {path}. {hint if hint.startswith('Did') else ''}"
            )
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("the same input is given twice, which would count its sweeps twice")
    readers = [e for e in graph.nodes.values() if getattr(e.type, "reads_input", False)]
    if source is not None and not readers:
        raise InputError(
            f"no node of the graph '{graph.name}' reads an input. Leave the input out, or give "
            "the graph's source the type 'recording'."
        )
    context = Context(source, graph.seed, files=list(paths), by=graph.by)
    if graph.protocol:
        context.protocol = graph.protocol.type(**graph.protocol.params)
    for text in graph.warnings:
        context.warn(text)
    for plugin, problems in get_plugins().problems.items():
        context.warn(f"the plugin '{plugin}' {problems[0]}")
    return context


def gather(
    graph: Graph, runtime: Runtime, details: Mapping[str, Any], extra: Mapping[str, Any]
) -> Result:
    """The result of a finished run."""
    context = runtime.context
    inputs = hash_files(context.files)
    trained_on = extra["model"]["trained_on"].get("inputs", ()) if "model" in extra else ()
    if {found["sha256"] for found in trained_on} & {found["sha256"] for found in inputs}:
        context.warn("the model was fitted on this recording, so its error rates do not hold")
    rows = []
    for (condition, node), found in runtime.decisions.items():
        row = Outcome(**vars(found), node=node)
        values = _values(graph, runtime, condition, node)
        rows.append(replace(row, values={**values, **found.values}))
    for condition in context.values.keys() - context.decisions.keys():
        tallies = runtime.tallies.get(condition, {"": [0, 0]}).values()
        used, rejected = (max(column) for column in zip(*tallies, strict=True))
        rows.append(
            Outcome(condition, None, used, rejected, values=_values(graph, runtime, condition))
        )
    position = {name: index for index, name in enumerate(graph.nodes)}

    def order(condition: Condition, node: str | None) -> tuple[Any, ...]:
        return condition.sort_key(), position.get(node or "", 0)

    return Result(
        graph=graph.name,
        conditions=sorted(rows, key=lambda row: order(row.condition, row.node)),
        thresholds=[
            runtime.thresholds[key] for key in sorted(runtime.thresholds, key=lambda k: order(*k))
        ],
        values=_values(graph, runtime, None),
        level_unit=context.level_unit,
        simulated=context.simulated,
        details=dict(details),
        warnings=context.warnings,
        fault=context.fault,
        provenance={
            "graph": graph.to_dict(),
            "links": [list(link) for link in graph.links()],
            "seed": graph.seed,
            "versions": versions(),
            "inputs": inputs,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            **extra,
        },
        traces=sorted(
            context.traces.values(), key=lambda t: (t.condition.sort_key(), t.node, t.kind)
        ),
        outputs={
            name: [message for _, message in step.kept]
            for name, step in runtime.steps.items()
            if step.kept is not None
        },
    )


def _values(
    graph: Graph, runtime: Runtime, condition: Condition | None, decider: str | None = None
) -> dict[str, Any]:
    """A row's measurements. One that several nodes gave also stands under each one's name.

    Its plain name then holds that of the node nearest to the one that decided.
    """
    context = runtime.context
    values = dict(context.summary if condition is None else context.values.get(condition, {}))
    reports = context.reports.get(condition, {})
    givers = Counter(name for own in reports.values() for name in own)
    for name in [name for name in values if givers[name] > 1]:
        nodes = [node for node in runtime.steps if name in reports.get(node, ())]
        values |= {f"{node}.{name}": reports[node][name] for node in nodes}
        steps = _distances(graph, decider) if decider else {}
        values[name] = reports[min(reversed(nodes), key=lambda n: steps.get(n, math.inf))][name]
    return values


def _distances(graph: Graph, name: str) -> dict[str, int]:
    """How many edges lie between a node and each other one, in either direction."""
    before, found, ring = inputs_of(graph.nodes), {name: 0}, {name}
    while ring:
        steps = 1 + max(found.values())
        ring = {n for n in before if before[n] & ring}.union(*(before[n] for n in ring)) - {*found}
        found |= dict.fromkeys(ring, steps)
    return found


@cache
def versions() -> dict[str, str]:
    """The versions of Python, of every plugin's package and of the numerical libraries."""
    found = {"python": platform.python_version()}
    found |= dict(text.split(" ", 1) for text in get_plugins().versions.values())
    return found | {name: metadata.version(name) for name in _LIBRARIES}
