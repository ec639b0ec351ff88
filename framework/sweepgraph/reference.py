"""Descriptions of the installed nodes: as text, and as a JSON Schema of graph files."""

import inspect
import json
from typing import Any

from .component import Component
from .context import Protocol
from .files import plain
from .graph import GRAPH_FORMAT, type_names
from .nodes import Node, Ports, ports
from .registry import get_registry

_REFERENCE = {"type": "string", "pattern": r"\$\{.+\}"}


def summary(component: type[Component]) -> str:
    """The first paragraph of a component's docstring."""
    return " ".join(inspect.cleandoc(component.__doc__ or "").split("\n\n")[0].split())


def port_names(declared: Ports) -> str:
    """Ports in words."""
    named = (f"{port}: {type_names(types)}".lstrip(": ") for port, types in ports(declared).items())
    return "; ".join(named) or "nothing"


def flow(node: type[Node]) -> str:
    """What a node takes and emits."""
    return f"{port_names(node.accepts)} -> {port_names(node.emits).replace('Message', 'the same')}"


def parameter_rows(component: type[Component]) -> list[tuple[str, str, str]]:
    """The name, default and description of each parameter."""
    model, rows = component.parameters(), []
    for name, field in model.model_fields.items():
        default = field.get_default(call_default_factory=True)
        default = default.model_dump() if hasattr(default, "model_dump") else default
        shown = "required" if field.is_required() else json.dumps(plain(default))
        choices = model.model_json_schema()["properties"][name].get("enum", ())
        listed = f" One of: {', '.join(map(str, choices))}." if choices else ""
        rows.append((name, shown, f"{field.description or ''}{listed}"))
    return rows


def graph_schema() -> dict[str, Any]:
    """A JSON Schema of graph files, with the parameters of every installed node and protocol."""
    registry = get_registry()
    definitions: dict[str, Any] = {}

    def entry(base: type[Component], others: list[Any], **keys: Any) -> dict[str, Any]:
        components = registry.all(base)
        cases = []
        for name, component in components.items():
            scope = f"{component.kind}.{name}"
            schema = component.parameters().model_json_schema(
                ref_template=f"#/$defs/{scope}.{{model}}"
            )
            definitions.update(
                {f"{scope}.{k}": _loosen(v) for k, v in schema.pop("$defs", {}).items()}
            )
            params = {**_loosen(schema), "type": ["object", "null"]}
            cases.append(
                {
                    "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
                    "then": {"properties": {"params": params}},
                }
            )
        types = [{"const": name, "description": summary(c)} for name, c in components.items()]
        return {
            "type": "object",
            "required": ["type"],
            "additionalProperties": False,
            "properties": {"type": {"anyOf": [*types, *others, _REFERENCE]}, "params": {}, **keys},
            **({"allOf": cases} if cases else {}),
        }

    inputs = {
        "type": ["string", "array", "object"],
        "description": "NODE, NODE:PORT, a list, or a mapping by port.",
    }
    guards = {"type": ["string", "array"], "description": "The guards of a test; by default all."}
    former = [name for node in registry.all(Node).values() for name in node.former_names]
    included = [
        {"enum": [*registry.graphs, *registry.parts, *former]},
        {"type": "string", "pattern": r"\.ya?ml$"},
    ]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "sweepgraph graph",
        "type": "object",
        "required": ["nodes"],
        "additionalProperties": False,
        "properties": {
            "format": {"const": GRAPH_FORMAT},
            "name": {"type": "string"},
            "description": {"type": "string"},
            "params": {"type": ["object", "null"]},
            "nodes": {
                "type": "object",
                "additionalProperties": entry(
                    Node, included, input=inputs, guards=guards, inline={"type": "boolean"}
                ),
            },
            "output": {"type": "string"},
            "protocol": entry(Protocol, []),
        },
        "$defs": definitions,
    }


def _loosen(schema: Any) -> Any:
    """Let a reference stand for any value, and text such as '5 ms' for a number."""
    if not isinstance(schema, dict):
        return schema

    def value(inner: Any) -> Any:
        if not isinstance(inner, dict):
            return inner
        quantity = [{"type": "string", "pattern": r"^\s*[-+.\d]"}] * (inner.get("type") == "number")
        notes = {key: inner[key] for key in ("description", "default") if key in inner}
        return {"anyOf": [_loosen(inner), *quantity, _REFERENCE], **notes}

    loose = dict(schema)
    for key in schema.keys() & {"items", "additionalProperties"}:
        loose[key] = value(schema[key])
    for key in schema.keys() & {"anyOf", "oneOf", "prefixItems"}:
        loose[key] = [value(inner) for inner in schema[key]]
    # A reference fits every choice.
    if "oneOf" in loose:
        loose["anyOf"] = loose.pop("oneOf")
    if "properties" in schema:
        loose["properties"] = {name: value(inner) for name, inner in schema["properties"].items()}
    return loose
