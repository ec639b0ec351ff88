"""The plugin's entry point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sweepgraph

if TYPE_CHECKING:
    import typer

# Every run imports these, so they load heavy libraries late.
_COMPONENTS = (
    "sequential",
    "scan",
    "guided",
    "growth",
    "classical",
    "thresholds",
    "physiology",
    "hoppe",
    "novelty.nodes",
    "quality",
    "emissions",
    "lines",
    "distortion",
    "diagnosis.contrast",
    "diagnosis.diagnose",
)


@sweepgraph.hookimpl
def register(registry: sweepgraph.Registry) -> None:
    for module in _COMPONENTS:
        registry.scan(f"sweepgraph_detectors.{module}")


@sweepgraph.hookimpl
def register_commands(app: typer.Typer) -> None:
    from .comparison.command import compare

    app.command()(compare)
