"""Fitted models, stored as versioned JSON."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .files import check_writable, read_versioned, write_atomically
from .graph import Graph
from .links import ancestors, inputs_of
from .nodes import Learner
from .result import Result

MODEL_FORMAT = 1


@dataclass(frozen=True)
class Model:
    """What ``fit`` learnt.

    Attributes:
        nodes: For each learning node, its ``type``, its ``state``, the ``sfreq`` of its input,
            and the type and parameters of the nodes ``upstream``.
        trained_on: The names, labels and hashes of the training recordings.
        result: What the nodes reported while fitting, such as a cross-validation. It is not stored.
    """

    graph: str
    nodes: Mapping[str, Mapping[str, Any]] = field(repr=False)
    trained_on: Mapping[str, Any] = field(default_factory=dict, repr=False)
    result: Result | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> str:
        """The content of the model's file."""
        content = {"graph": self.graph, "trained_on": self.trained_on, "nodes": self.nodes}
        return json.dumps({"format": MODEL_FORMAT, **content}, default=_encode) + "\n"

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model to a file."""
        check_writable([Path(path)], overwrite)
        write_atomically(Path(path), self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Read a model from a file."""
        content = read_versioned(Path(path), "model", MODEL_FORMAT, "trained_on")
        try:
            keys = "type", "state", "sfreq", "upstream"
            nodes = {name: {k: n[k] for k in keys} for name, n in content["nodes"].items()}
            return cls(content["graph"], decode(nodes), content["trained_on"])
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"the model {path} is damaged: {error!r}") from error

    def describe(self) -> dict[str, Any]:
        """The model in a result's provenance."""
        digest = hashlib.sha256(self.to_json().encode()).hexdigest()
        return {"graph": self.graph, "sha256": digest, "trained_on": self.trained_on}

    def check(self, graph: Graph) -> None:
        """Refuse a graph that would feed the learning nodes other data than they learnt from."""
        fitted = {name: node["type"] for name, node in self.nodes.items()}
        wanted = {name: graph.nodes[name].type.name for name in learners(graph)}
        start = f"the model, fitted with the graph '{self.graph}', does not fit '{graph.name}':"
        if fitted != wanted:
            raise InputError(
                f"{start} it holds the nodes {fitted}, and the graph learns in {wanted}"
            )
        for name, node in self.nodes.items():
            before, now = node["upstream"], upstream(graph, name)
            if [n["type"] for n in before] != [n["type"] for n in now]:
                chain = ", ".join(n["type"] for n in before)
                raise InputError(f"{start} it needs these nodes before '{name}': {chain}")
            for old, new in zip(before, now, strict=True):
                # A parameter that a later version adds is not in the model, and must not fail it.
                for key, value in old["params"].items():
                    if new["params"].get(key) != value:
                        raise InputError(
                            f"{start} it needs {new['node']}.{key} = {value}, not "
                            f"{new['params'].get(key)}. Set that, or fit again."
                        )


def learners(graph: Graph) -> list[str]:
    """The names of the learning nodes, in the order of running."""
    return [name for name, entry in graph.nodes.items() if issubclass(entry.type, Learner)]


def upstream(graph: Graph, name: str) -> list[dict[str, Any]]:
    """The nodes that shape a learning node's input."""
    feeding = ancestors(inputs_of(graph.nodes), name)
    return [
        {"node": other, "type": entry.type.name, "params": entry.describe()["params"]}
        for other, entry in graph.nodes.items()
        if other in feeding and entry.type.shapes_model
    ]


def as_stored(state: Mapping[str, Any]) -> Any:
    """A state as it will come back from a file, so that a fresh model acts like a loaded one."""
    return decode(json.loads(json.dumps(state, default=_encode)))


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufcU":
        raise TypeError(f"a model holds numbers, text and arrays of them, not {value!r:.60}")
    flat = np.ascontiguousarray(value).ravel()
    flat = flat.view(flat.real.dtype) if flat.dtype.kind == "c" else flat
    dtype = "str" if value.dtype.kind == "U" else value.dtype.name
    return {"array": flat.tolist(), "dtype": dtype, "shape": value.shape}


def decode(value: Any) -> Any:
    """Turn the arrays within JSON content back into arrays."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() != {"array", "dtype", "shape"}:
        return {key: decode(item) for key, item in value.items()}
    dtype = np.dtype(value["dtype"])
    if dtype.kind == "c":
        return np.array(value["array"], np.finfo(dtype).dtype).view(dtype).reshape(value["shape"])
    return np.array(value["array"], dtype).reshape(value["shape"])
