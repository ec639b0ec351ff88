"""The plugin's entry point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sweepgraph

if TYPE_CHECKING:
    import typer

# Every run imports these, so they load heavy libraries late.
_COMPONENTS = ("source", "readers")


@sweepgraph.hookimpl
def register(registry: sweepgraph.Registry) -> None:
    for module in _COMPONENTS:
        registry.scan(f"sweepgraph_formats.{module}")


@sweepgraph.hookimpl
def register_commands(app: typer.Typer) -> None:
    from .inspect_command import inspect

    app.command()(inspect)
