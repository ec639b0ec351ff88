"""From a graph file to a Graph: keys, parameters, settings and included graphs."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from .component import Component
from .conditions import GROUPING
from .context import Protocol
from .document import Document, read_document
from .entries import Edge, Entry
from .errors import GraphError, suggest
from .graph import GRAPH_FORMAT, Graph, connect
from .nodes import Node, Source
from .params import Setting, override, substitute, validate
from .registry import get_registry

MAX_NODES = 2000
MAX_INCLUDE_DEPTH = 10
GRAPH_KEYS = ("name", "description", "params", "nodes", "output", "protocol", "format")
NODE_KEYS = ("type", "input", "guards", "params", "inline")
_SUFFIXES = (".yaml", ".yml")

GraphLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Graph


def load_graph(graph: GraphLike, /, **params: Any) -> Graph:
    """Read and validate a graph: a path, a shipped name, or a mapping with a file's content.

    Each keyword is a graph parameter or ``node.parameter``.
    """
    if isinstance(graph, Graph):
        if params.keys() <= {"seed"} and "seed" not in _references(graph.document):
            seed = _seed(Setting(params.get("seed", graph.seed), "--set seed"))
            return replace(graph, seed=seed, settings={**graph.settings, **params})
        document, params = graph.document, {**graph.settings, **params}
    elif isinstance(graph, Mapping):
        document = Document(graph, "graph")
    else:
        document = _open(os.fspath(graph), Path(), "")
    settings = {key: Setting(value, f"--set {key}") for key, value in params.items()}
    seed_setting = settings.get("seed")
    loader = _Loader(document, settings, {}, "", ())
    nodes = connect(loader.load())
    _check_labels(nodes, loader.by)
    content = document.content
    return Graph(
        name=str(content.get("name") or Path(document.name).stem),
        description=str(content.get("description") or "").strip(),
        params={key: setting.value for key, setting in loader.params.items()},
        nodes=nodes,
        protocol=loader.protocol,
        seed=_seed(seed_setting or loader.params.get("seed", Setting(0, ""))),
        document=document,
        settings=params,
        warnings=tuple(
            f"no node uses the graph parameter '{key}', so setting it has no effect"
            for key in params
            if key in loader.params.keys() - loader.used - {"seed", "by"}
        ),
        by=tuple(dict.fromkeys(loader.by)),
    )


def _references(document: Document) -> list[str]:
    return re.findall(r"\$\{\s*(\w+)", repr(document.content))


def _seed(setting: Setting) -> int:
    seed = setting.value
    if isinstance(seed, bool) or not hasattr(seed, "__index__") or seed < 0:
        raise GraphError(f"{setting.where}: 'seed' must be a whole number from 0 up, not {seed!r}")
    return int(seed)


def _check_labels(nodes: Mapping[str, Entry], by: list[str]) -> None:
    known = [*GROUPING, *by]
    for name, entry in nodes.items():
        if entry.type.named_labels is not Node.named_labels:
            for label in sorted(set(entry.type(**entry.params).named_labels()) - set(known)):
                raise GraphError(
                    f"{entry.where}: node '{name}' names an unknown label '{label}'. "
                    f"{suggest(label, known)} For one of your own, add --set 'by=[{label}]'."
                )


def _labels(setting: Setting) -> list[str]:
    names = [setting.value] if isinstance(setting.value, str) else setting.value or []
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise GraphError(
            f"{setting.where}: 'by' is a list of labels, such as [drug], not {names!r}"
        )
    if "polarity" in names:
        raise GraphError(f"{setting.where}: 'polarity' never groups. Leave it out of 'by'.")
    return list(names)


def _open(name: str, folder: Path, at: str) -> Document:
    shipped = get_registry().parts | get_registry().graphs
    if name in shipped:
        return read_document(shipped[name], shipped[name].name)
    path = folder / Path(name).expanduser()
    if not path.is_file():
        nearby = [str(p) for suffix in _SUFFIXES for p in path.parent.glob(f"*{suffix}")]
        hint = suggest(name, [*shipped, *nearby])
        raise GraphError(f"{at}there is no graph file or shipped graph '{name}'. {hint}")
    return read_document(path)


class _Loader:
    """Reads one graph file into ``nodes``, which it shares with the files that it includes."""

    def __init__(
        self,
        document: Document,
        settings: Mapping[str, Setting],
        nodes: dict[str, Entry],
        prefix: str,
        outer: tuple[Path | None, ...],
        feed: tuple[Edge, ...] = (),
    ) -> None:
        self.document, self.nodes, self.prefix, self.feed = document, nodes, prefix, feed
        self.files = (*outer, document.path.resolve() if document.path else None)
        self.used: set[str] = set()
        self.protocol: Entry | None = None
        self.by: list[str] = []
        # The names that stand for other outputs: included graphs, and sources that were replaced.
        self.aliases: dict[str, tuple[Edge, ...]] = {}
        if not isinstance(document.content, Mapping):
            raise document.error(
                "a graph is a mapping with the key 'nodes'. See 'sweepgraph graphs abr'."
            )
        top = self.mapping((), "the graph", GRAPH_KEYS)
        if top.get("format", GRAPH_FORMAT) != GRAPH_FORMAT:
            text = f"this sweepgraph reads graph format {GRAPH_FORMAT}, not {top['format']!r}"
            raise document.error(f"{text}. Upgrade it.", "format")
        self.names = list(self.mapping(("nodes",), "'nodes'"))
        if not self.names:
            raise document.error("the graph has no nodes. Add them under 'nodes'.", "nodes")
        self.output = str(top.get("output", self.names[-1]))
        self.params = self.settings("params")
        self.overrides: dict[str, dict[str, Setting]] = {}
        self.inlined = dict(self.inline_nodes())
        targets = [*self.names, *self.inlined, *(["protocol"] if top.get("protocol") else [])]
        if self.output.partition(":")[0] not in (own := [*self.names, *self.inlined]):
            text = f"the output '{self.output}' is no node. {suggest(self.output, own)}"
            raise document.error(text, "output")
        for key, setting in settings.items():
            self.route(key, setting, targets)
        known: dict[str, Setting] = {}
        for key, setting in self.params.items():
            known[key] = setting if key in settings else substitute(setting, known, self.used)
        self.params = known

    def mapping(
        self, keys: tuple[str, ...], what: str, allowed: Iterable[str] = ()
    ) -> Mapping[str, Any]:
        found = self.document.content
        for key in keys:
            found = found.get(key)
        found = {} if found is None else found
        if not isinstance(found, Mapping):
            raise self.document.error(f"{what} must be a mapping. Write {{key: value}}.", *keys)
        for key in found:
            if not isinstance(key, str):
                hint = "Write decimals with a point, and put quotes around a number that is a name."
                raise self.document.error(f"{what} has the key {key!r}. {hint}", *keys, str(key))
            if allowed and key not in allowed:
                text = f"{what} has an unknown key '{key}'. {suggest(key, allowed)}"
                raise self.document.error(text, *keys, key)
        return found

    def settings(self, *keys: str) -> dict[str, Setting]:
        found = self.mapping(keys, "'params'")
        return {k: Setting(v, self.document.where(*keys, k)) for k, v in found.items()}

    def inline_nodes(self) -> Iterator[tuple[str, str]]:
        """Each node that an inline graph brings in, and the name under which that is included."""
        for name in self.names:
            entry = self.mapping(("nodes", name), f"node '{self.prefix}{name}'", NODE_KEYS)
            if entry.get("inline"):
                kind = Setting(str(entry.get("type")), self.document.where("nodes", name, "type"))
                inner = _Loader(self.included(kind), {}, {}, "", self.files)
                yield from ((node, name) for node in (*inner.names, *inner.inlined))

    def route(self, key: str, setting: Setting, targets: list[str]) -> None:
        """Hand a setting to the graph parameter or to the node that it names."""
        owners = [name for name in targets if key.startswith(f"{name}.")]
        where = setting.named or setting.where
        if owners:
            owner = max(owners, key=len)
            inner = key if owner in self.inlined else key[len(owner) + 1 :]
            self.overrides.setdefault(self.inlined.get(owner, owner), {})[inner] = setting
        elif key.split(".")[0] in self.params:
            override(self.params, key, setting)
        elif key == "by":
            self.params[key] = setting
        elif "." in key:
            name = key.split(".")[0]
            raise GraphError(f"{where}: the graph has no node '{name}'. {suggest(name, targets)}")
        elif key != "seed" or len(self.files) > 1:
            hint = suggest(key, self.params) if self.params else f"Write NODE.{key} for a node's."
            raise GraphError(f"{where}: {self.document.name} has no parameter '{key}'. {hint}")

    def load(self) -> dict[str, Entry]:
        before = set(self.nodes)
        for name in self.names:
            self.load_node(name)
        for name in self.nodes.keys() - before:
            entry = self.nodes[name]
            self.nodes[name] = replace(entry, edges=self.follow(entry.edges))
        if self.document.content.get("protocol"):
            self.mapping(("protocol",), "the protocol", ("type", "params"))
            self.protocol = self.entry(Protocol, ("protocol",), "the protocol")
        # A graph that hands a parameter called 'by' to a node has its own use for that name.
        if "by" in self.params.keys() - self.used:
            self.by += _labels(self.params["by"])
        return self.nodes

    def follow(self, edges: Iterable[Edge], seen: tuple[str, ...] = ()) -> tuple[Edge, ...]:
        """Replace each alias by the outputs that it stands for."""
        found: list[Edge] = []
        for edge in edges:
            if edge.node not in self.aliases or edge.node in seen:
                found.append(edge)
                continue
            found += [
                replace(edge, node=target.node, output=edge.output or target.output)
                for target in self.follow(self.aliases[edge.node], (*seen, edge.node))
            ]
        return tuple(found)

    def load_node(self, name: str) -> None:
        keys, full = ("nodes", name), self.prefix + name
        if ":" in name or not name or full in self.nodes or full in self.aliases:
            raise self.document.error(
                f"the node name '{full}' is taken, empty or holds ':'. Rename it.", *keys
            )
        if len(self.nodes) + len(self.aliases) >= MAX_NODES:
            raise self.document.error(f"a graph has at most {MAX_NODES:,} nodes", *keys)
        given = Setting(self.mapping(keys, "").get("type"), self.document.where(*keys, "type"))
        if given.value is not None and substitute(given, self.params, self.used).value is None:
            return  # A parameter has switched this node off.
        kind, edges = self.type_of(keys, f"node '{full}'"), self.edges(keys)
        registry = get_registry()
        node, shipped = registry.find(Node, kind.value), registry.parts | registry.graphs
        if node and issubclass(node, Source) and self.feed and not edges:
            self.aliases[full] = self.feed
        elif not node and (kind.value in shipped or kind.value.lower().endswith(_SUFFIXES)):
            if self.guards(keys) is not None:
                text = "'guards' belongs on a test or a threshold, not on an included graph"
                raise self.document.error(text, *keys, "guards")
            self.include(name, kind, edges or self.feed)
        else:
            entry = self.entry(Node, keys, f"node '{full}'")
            self.nodes[full] = replace(entry, edges=edges or self.feed, guards=self.guards(keys))
            self.by += self.nodes[full].type.groups_by

    def included(self, kind: Setting) -> Document:
        folder = self.document.path.parent if self.document.path else Path()
        document = _open(kind.value, folder, f"{kind.where}: ")
        if document.path and document.path.resolve() in self.files:
            raise GraphError(
                f"{kind.where}: '{kind.value}' includes itself, a cycle. Remove this node."
            )
        if len(self.files) > MAX_INCLUDE_DEPTH:
            raise GraphError(
                f"{kind.where}: included graphs nest more than {MAX_INCLUDE_DEPTH} deep"
            )
        return document

    def include(self, name: str, kind: Setting, feed: tuple[Edge, ...]) -> None:
        document, prefix = self.included(kind), f"{self.prefix}{name}."
        settings = self.filled("nodes", name) | self.overrides.get(name, {})
        shared: dict[str, Setting] = {}
        if name in self.inlined.values():
            prefix, declared = self.prefix, document.content.get("params") or ()
            shared = {k: v for k, v in self.params.items() if k in declared and k not in settings}
        inner = _Loader(document, shared | settings, self.nodes, prefix, self.files, feed)
        inner.load()
        self.used |= inner.used & shared.keys()
        self.by += inner.by
        self.protocol = self.protocol or inner.protocol
        if taken := self.aliases.keys() & {*inner.aliases, *self.nodes}:
            raise GraphError(f"{kind.where}: the node name '{min(taken)}' is taken. Rename it.")
        self.aliases |= inner.aliases
        last, _, port = inner.output.partition(":")
        self.aliases[self.prefix + name] = (Edge(prefix + last, port, "", kind.where),)

    def type_of(self, keys: tuple[str, ...], label: str) -> Setting:
        given = self.mapping(keys, label).get("type")
        kind = substitute(
            Setting(given, self.document.where(*keys, "type")), self.params, self.used
        )
        if not isinstance(kind.value, str):
            raise GraphError(
                f"{kind.where}: {label} needs a name as its 'type'. 'sweepgraph nodes' lists them."
            )
        return kind

    def filled(self, *keys: str) -> dict[str, Setting]:
        given = self.settings(*keys, "params")
        return {key: substitute(value, self.params, self.used) for key, value in given.items()}

    def entry(self, base: type[Component], keys: tuple[str, ...], label: str) -> Entry:
        registry, kind = get_registry(), self.type_of(keys, label)
        if not (component := registry.find(base, kind.value)):
            hint = suggest(kind.value, registry.all(base))
            if failed := ", ".join(registry.plugins.problems):
                hint += f" Some plugins have problems ({failed}): see 'sweepgraph plugins'."
            raise GraphError(f"{kind.where}: {label} has an unknown type '{kind.value}'. {hint}")
        settings, where = self.filled(*keys), self.document.where(*keys)
        for key, setting in self.overrides.get(keys[-1], {}).items():
            override(settings, key, setting)
        params = {key: setting.value for key, setting in settings.items()}
        known = component.parameters().model_fields
        places = {k: s.where if k in known else s.named or s.where for k, s in settings.items()}
        validate(component, params, label, lambda key: f"{places.get(key, where)}: ")
        return Entry(component, params, where)

    def guards(self, keys: tuple[str, ...]) -> tuple[str, ...] | None:
        if (given := self.mapping(keys, "").get("guards")) is None:
            return None
        names = given if isinstance(given, list) else [given]
        return tuple(f"{self.prefix}{name}" for name in names)

    def edges(self, keys: tuple[str, ...]) -> tuple[Edge, ...]:
        given = Setting(self.mapping(keys, "").get("input"), self.document.where(*keys, "input"))
        inputs = substitute(given, self.params, self.used).value
        if inputs is None:
            return ()
        edges = []
        for port, names in (inputs if isinstance(inputs, Mapping) else {"": inputs}).items():
            for name in names if isinstance(names, list) else [names]:
                if not isinstance(name, str):
                    raise GraphError(
                        f"{given.where}: an input is NODE, NODE:PORT or a list, not {name!r}"
                    )
                node, _, output = name.partition(":")
                edges.append(Edge(self.prefix + node, output, str(port), given.where))
        return tuple(edges)
