"""The plugin's entry point."""

from __future__ import annotations

import sweepgraph

# Every run imports these, so they load heavy libraries late.
_COMPONENTS = (
    "sweeps",
    "filters",
    "mains",
    "resampling",
    "dwt",
    "time_frequency",
    "linear.nodes",
    "emissions",
)


@sweepgraph.hookimpl
def register(registry: sweepgraph.Registry) -> None:
    for module in _COMPONENTS:
        registry.scan(f"sweepgraph_transforms.{module}")
