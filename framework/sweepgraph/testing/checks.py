"""The checks, which run a node in the real runtime."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..chunks import in_chunks, length
from ..context import Context
from ..entries import Edge, Entry
from ..errors import SweepgraphError, suggest
from ..messages import Message, PerSweep, Signal
from ..nodes import Node, Source, ports
from ..registry import get_registry
from ..runtime import Runtime
from .examples import examples
from .records import Record, difference, leaves, record

NodeLike = type[Node] | str
Params = Mapping[str, Any]
# Single precision, after sums and products in another order.
_ROUNDING = 1e-4
_SOURCE_SAMPLES = 20_000


@dataclass(frozen=True)
class _Case:
    chain: Sequence[tuple[type[Node], Params]]
    messages: Sequence[Message]
    model: Params | None

    def runtime(self, messages: Iterable[Message]) -> Runtime:
        inputs = ports(self.chain[0][0].accepts)

        class Feed(Source):
            name = "feed"
            emits = Message

            def read(self, chunk: int | None) -> Iterator[Message]:
                yield from messages

        class Sort(Node):
            """Hands a message to each input that takes it, or to all if none does."""

            name = "sort"
            accepts = Message
            emits = dict.fromkeys(inputs, Message)
            per_condition = False

            def process(self, message: Message) -> list[tuple[str, Message]]:
                taking = [port for port, types in inputs.items() if isinstance(message, types)]
                return [(port, message) for port in taking or inputs]

        entries = {"feed": Entry(Feed, {}, "")}
        entries["sort"] = Entry(Sort, {}, "", (Edge("feed", "", "", ""),))
        for index, (node, params) in enumerate(self.chain):
            last = [*entries][-1]
            edges = tuple(Edge(last, "" if index else p, p, "") for p in ports(node.accepts))
            entries[name := str(index)] = Entry(node, params, "", edges)
        context = Context(models={} if self.model is None else {name: self.model})
        context.by = tuple(label for node, _ in self.chain for label in node.groups_by)
        runtime = Runtime(entries, context, keep=[name])
        runtime.run(None)
        return runtime

    def outputs(self) -> list[Message]:
        kept = self.runtime(self.messages).steps[str(len(self.chain) - 1)].kept
        return [message for _, message in kept or ()]

    def run(self, messages: Iterable[Message]) -> Record:
        runtime, name = self.runtime(messages), str(len(self.chain) - 1)
        context = runtime.context
        traces = {f"{t.kind} ({t.condition})": t.data for t in context.traces.values()}
        reported = {"value": context.values, "summary": context.summary, "trace": traces}
        return record(runtime.steps[name].kept or ()) | dict(leaves(reported, "reported"))

    def read(self, chunk: int | None) -> list[Message]:
        """The first samples or sweeps of a source, which may have no end."""
        node, params = self.chain[0]
        source = node(**params)
        assert isinstance(source, Source)
        source.run.input = list(self.messages) or None
        found: list[Message] = []
        left = _SOURCE_SAMPLES
        try:
            source.start()
            for message in (stream := source.read(chunk)):
                found.append(_first(message, left))
                if (left := left - max(length(message), 1)) <= 0:
                    break
            getattr(stream, "close", lambda: None)()
        finally:
            source.close()
        return found


def _recorded(messages: Iterable[Message]) -> Record:
    return record(("", message) for message in messages)


def _copies(messages: Sequence[Message]) -> list[Message]:
    """Copies with arrays of their own, which are read-only as in a run."""
    return [copy.deepcopy(message).replace() for message in messages]


def _first(message: Message, size: int) -> Message:
    """The first samples or sweeps, without events that lie beyond them."""
    part = next(in_chunks(message, size))
    if not isinstance(part, Signal):
        return part
    return part.replace(events=tuple(e for e in part.events if e.sample < part.start + size))


def _chunks(case: _Case, *sizes: int) -> Iterator[Message]:
    for message in case.messages:
        scale = 53 if isinstance(message, Signal) else 1
        yield from in_chunks(message, [n if n < 2 else n * scale for n in sizes])


def _chunking(case: _Case, whole: Record) -> str | None:
    return difference(whole, case.run(_chunks(case, 1, 2, 17, 5)), _ROUNDING)


def _empty_chunks(case: _Case, whole: Record) -> str | None:
    return difference(case.run(_chunks(case, 40)), case.run(_chunks(case, 0, 40)), _ROUNDING)


def _untouched_input(case: _Case, whole: Record) -> str | None:
    given = _copies(case.messages)
    before = _recorded(_copies(given))
    labels = [sorted(getattr(message, "labels", ())) for message in given]
    case.run(given)
    if labels != [sorted(getattr(message, "labels", ())) for message in given]:
        return "the labels have changed"
    return difference(before, _recorded(given), 0)


def _repeatability(case: _Case, whole: Record) -> str | None:
    return difference(whole, case.run(_copies(case.messages)), 1e-12)


def _nan(case: _Case, whole: Record) -> str | None:
    first, *rest = case.messages
    if not isinstance(first, Signal | PerSweep):
        return None
    data = first.data.astype(np.result_type(first.data, np.float32))
    row = data[0] if isinstance(first, Signal) else data[1:2].reshape(-1)
    row[len(row) // (10 if isinstance(first, Signal) else 2)] = np.nan
    for name, values in case.run([first.replace(data=data), *rest]).items():
        clean = whole.get(name)
        if clean is None or values.dtype.kind not in "fc" or not values.size:
            continue
        # A NaN may stay where it is, but must be gone by the end.
        if np.isfinite(clean).all() and not np.isfinite(np.atleast_1d(values)[-1]).all():
            return f"one NaN early in the input spoils '{name}' to its end"
    return None


def _false_positives(case: _Case, whole: Record) -> str | None:
    """The kit knows no test, so a statistic brings this check with it."""
    node, params = case.chain[-1]
    if not (check := getattr(node, "_false_positives", None)):
        return None
    given = replace(case, chain=case.chain[:-1]).outputs() if case.chain[1:] else case.messages
    condition, sweeps = next(next(m for m in given if isinstance(m, PerSweep)).by_condition())
    statistic = node(**params)
    statistic.condition = condition
    statistic.run.models = {} if case.model is None else {statistic.id: case.model}
    problem: str | None = check(statistic, sweeps.take(sweeps.good))
    return problem


def _source_chunking(case: _Case, whole: Record) -> str | None:
    chunks = case.read(37)
    if (longest := max(map(length, chunks))) > 37:
        return f"asked for chunks of 37, it gave {longest}"
    return difference(whole, _recorded(chunks), _ROUNDING)


def _source_repeatability(case: _Case, whole: Record) -> str | None:
    return difference(whole, _recorded(case.read(None)), 1e-12)


def _source_stream(case: _Case, whole: Record) -> str | None:
    if not whole:
        return "it gave no data"
    if (np.diff(whole.get("sample numbers", [])) <= 0).any():
        return "a chunk starts before the end of the one before it"
    return None


Check = Callable[[_Case, Record], str | None]
_OF_NODES: dict[str, Check] = {
    "repeatability": _repeatability,
    "untouched input": _untouched_input,
    "chunking": _chunking,
    "empty chunks": _empty_chunks,
    "NaN": _nan,
    "false positives": _false_positives,
}
_OF_SOURCES: dict[str, Check] = {
    "stream": _source_stream,
    "repeatability": _source_repeatability,
    "chunking": _source_chunking,
}


def _undocumented(node: type[Node]) -> str | None:
    if not node.__doc__:
        return "it has no docstring"
    for name, field in node.parameters().model_fields.items():
        if not (field.description or re.search(rf"\b{name}\b", node.__doc__)):
            return f"neither a Field's description nor the docstring explains '{name}'"
    return None


def _find(node: NodeLike) -> type[Node]:
    if not isinstance(node, str):
        return node
    if not (found := get_registry().find(Node, node)):
        hint = suggest(node, get_registry().all(Node))
        raise AssertionError(f"no node '{node}' is installed. {hint}")
    return found


def check_node(
    node: NodeLike,
    params: Params | None = None,
    *,
    data: Message | Sequence[Message] | None = None,
    before: Mapping[NodeLike, Params] | None = None,
    model: Params | None = None,
    skip: Iterable[str] = (),
) -> None:
    """Raise AssertionError, naming the check, unless a node or device conforms.

    The checks are "documentation", "repeatability", "untouched input", "chunking", "empty
    chunks", "NaN" and, for a statistic, "false positives". A source has "stream" in place of those
    that need an input.

    Args:
        node: A node's class, or its registered name.
        params: Its parameters.
        data: Its input. By default, a seeded example of each type that it accepts.
        before: Nodes, with their parameters, through which the data passes first.
        model: For a learning node, what its ``fit`` returned.
        skip: Checks that cannot hold, such as "repeatability" and "chunking" on live hardware.
    """
    cls, skip = _find(node), set(skip)
    names = ["documentation", *(_OF_NODES | _OF_SOURCES)]
    for name in skip.difference(names):
        raise ValueError(f"there is no check '{name}'. {suggest(name, names)}")
    if "documentation" not in skip and (problem := _undocumented(cls)):
        raise AssertionError(f"'{cls.name}' fails the check of documentation: {problem}")
    chain = [*((_find(n), p) for n, p in (before or {}).items()), (cls, params or {})]
    streams: list[Sequence[Message]]
    if data is not None or issubclass(cls, Source):
        streams = [[data] if isinstance(data, Message) else data or []]
    else:
        accepted = ports(chain[0][0].accepts).values()
        streams = [v for t, v in examples().items() if all(issubclass(t, a) for a in accepted)]
    if not streams:
        raise ValueError(f"there is no example input for '{cls.name}': give 'data' or 'before'")
    for messages in streams:
        _check(_Case(chain, messages, model), skip)


def _check(case: _Case, skip: set[str]) -> None:
    node, name = case.chain[-1][0], "running"
    try:
        if issubclass(node, Source):
            checks, whole = _OF_SOURCES, _recorded(case.read(None))
        else:
            checks, whole = _OF_NODES, case.run(_copies(case.messages))
        for name, check in checks.items():
            if name not in skip and (problem := check(case, whole)):
                raise AssertionError(f"'{node.name}' fails the check of {name}: {problem}")
    except SweepgraphError as error:
        raise AssertionError(f"'{node.name}' fails the check of {name}: {error}") from error
