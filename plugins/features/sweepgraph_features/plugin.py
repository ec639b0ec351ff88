"""The plugin's entry point."""

from __future__ import annotations

import sweepgraph

# Every run imports these, so they load heavy libraries late.
_COMPONENTS = ("averages", "phase.nodes", "quality", "waves", "emissions", "lattice")


@sweepgraph.hookimpl
def register(registry: sweepgraph.Registry) -> None:
    for module in _COMPONENTS:
        registry.scan(f"sweepgraph_features.{module}")
