"""YAML with the line of every key, and with limits that a runaway file cannot pass."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, MappingNode, ScalarNode, SequenceNode
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from .errors import GraphError, InputError
from .text import read_text

MAX_BYTES = 250_000
MAX_VALUES = 50_000
MAX_DEPTH = 40

Keys = tuple[Any, ...]


@dataclass(frozen=True)
class Document:
    """The content of a graph file, and where each part of it stands."""

    content: Any
    name: str
    path: Path | None = None
    lines: Mapping[Keys, int] = field(default_factory=dict)

    def where(self, *keys: Any) -> str:
        """``file:line`` of an entry, or else of the nearest entry around it."""
        while keys and keys not in self.lines:
            keys = keys[:-1]
        return f"{self.name}:{self.lines[keys]}" if keys in self.lines else self.name

    def error(self, text: str, *keys: Any) -> GraphError:
        """An error about an entry."""
        return GraphError(f"{self.where(*keys)}: {text}")


def read_document(path: Path, name: str | None = None) -> Document:
    """Read a YAML file."""
    name = name or str(path)
    if path.stat().st_size > MAX_BYTES:
        raise GraphError(f"{name}: a graph file holds at most {MAX_BYTES:,} bytes. Is this one?")
    try:
        content, lines = _parse(read_text(path), name)
    except InputError as error:
        raise GraphError(str(error)) from error
    return Document(copy.deepcopy(content), name, path, lines)


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """The values of ``--set KEY=VALUE`` options, each read as YAML."""
    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (equals and key.strip()):
            raise GraphError(f"--set {setting}: write KEY=VALUE, as in --set alpha=0.05")
        values[key.strip()] = copy.deepcopy(_parse(text, f"--set {key}")[0])
    return values


@lru_cache(maxsize=64)
def _parse(text: str, name: str) -> tuple[Any, dict[Keys, int]]:
    yaml = YAML(typ="safe", pure=True)
    try:
        root = yaml.compose(text)
        if root is None:
            return None, {(): 1}
        lines = _find_lines(root, name)
        return yaml.constructor.construct_document(root), lines
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        start = error.context_mark.line + 1 if error.context_mark else mark.line + 1
        hint = "Check the indentation, brackets and quotes"
        hint += f" from line {start} on" if start <= mark.line else ""
        if "${" in "".join(text.splitlines()[mark.line : mark.line + 1]):
            hint += '; a reference needs quotes, as in "${alpha}"'
        if "'\\t'" in str(error.problem):
            hint = "Indent with spaces, not tabs"
        if "\xa0" in "".join(text.splitlines()[max(mark.line - 1, 0) : mark.line + 1]):
            hint = "Replace the no-break space here, or in the line above, by a plain one"
        if "constructor for the tag" in str(error.problem):
            hint = "A graph holds plain values only: remove the tag"
        raise GraphError(
            f"{name}:{mark.line + 1}: not valid YAML: {error.problem}. {hint}."
        ) from None
    except RecursionError:
        raise GraphError(f"{name}: values nest more than {MAX_DEPTH} deep") from None
    except (YAMLError, ValueError, TypeError, KeyError) as error:
        raise GraphError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None


def _find_lines(root: Any, name: str) -> dict[Keys, int]:
    """Walk the tree as its aliases expand, before anything is built of it."""
    lines: dict[Keys, int] = {(): root.start_mark.line + 1}
    stack: list[tuple[Keys, Any]] = [((), root)]
    while stack:
        keys, value = stack.pop()
        where = f"{name}:{lines[keys]}"
        if len(keys) > MAX_DEPTH:
            raise GraphError(f"{where}: values nest more than {MAX_DEPTH} deep")
        if len(lines) > MAX_VALUES:
            raise GraphError(f"{where}: more than {MAX_VALUES:,} values, with aliases expanded")
        entries: list[tuple[Any, Any, Any]] = []
        if isinstance(value, SequenceNode):
            entries = [(index, item, item) for index, item in enumerate(value.value)]
        elif isinstance(value, MappingNode):
            entries = [(key.value, key, item) for key, item in value.value]
        for key, marked, item in entries:
            line = marked.start_mark.line + 1
            if isinstance(value, MappingNode) and not isinstance(marked, ScalarNode):
                raise GraphError(f"{name}:{line}: a key must be a plain name. Check the brackets.")
            if first := lines.get((*keys, key)):
                raise GraphError(
                    f"{name}:{line}: duplicate key '{key}', first given on line {first}. "
                    "Rename or remove one."
                )
            lines[*keys, key] = line
            stack.append(((*keys, key), item))
    return lines
