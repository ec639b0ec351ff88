"""The file of a result's traces."""

import io
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .conditions import condition_of
from .context import Trace
from .errors import InputError
from .messages import Array

# Format 1 has a member for each array. Format 2 joins those of one type, which is far quicker.
TRACES_FORMAT = 2


def pack(traces: Sequence[Trace]) -> bytes:
    """The content of ``traces.npz``. Its ``index`` gives each array's type and shape, in order."""
    joined: dict[str, list[Array]] = {}
    index = []
    for trace in traces:
        layout = {}
        for name, values in trace.data.items():
            values = values.astype(str) if values.dtype == object else values
            kind = "text" if values.dtype.kind == "U" else values.dtype.str[1:]
            joined.setdefault(kind, []).append(values.ravel())
            layout[name] = kind, values.shape
        index.append([trace.kind, trace.node, dict(trace.condition), layout])
    arrays: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in joined.items()}
    stream = io.BytesIO()
    np.savez(stream, format=TRACES_FORMAT, index=json.dumps(index).encode(), **arrays)
    return stream.getvalue()


def unpack(path: Path) -> list[Trace]:
    """The traces in a file of any format so far."""
    with np.load(path, allow_pickle=False) as file:
        members = dict(file)
    if (version := int(members["format"])) > TRACES_FORMAT:
        raise InputError(f"{path} has trace format {version}, which needs a newer sweepgraph")

    used = dict.fromkeys(members, 0)

    def take(kind: str, shape: list[int]) -> Array:
        start, used[kind] = used[kind], used[kind] + math.prod(shape)
        return np.asarray(members[kind][start : used[kind]]).reshape(shape)

    return [
        Trace(
            kind,
            node,
            condition_of(tuple(labels), *labels.values()),
            {name: members[f"{i}/{name}"] if version == 1 else take(*own[name]) for name in own},
        )
        for i, (kind, node, labels, own) in enumerate(json.loads(members["index"].item()))
    ]
