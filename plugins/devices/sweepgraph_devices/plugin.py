"""The plugin's entry point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sweepgraph

if TYPE_CHECKING:
    import typer

# Every run imports these, so they load heavy libraries late.
_COMPONENTS = ("simulator", "protocols", "hardware", "live.replay", "recorded")


@sweepgraph.hookimpl
def register(registry: sweepgraph.Registry) -> None:
    for module in _COMPONENTS:
        registry.scan(f"sweepgraph_devices.{module}")


@sweepgraph.hookimpl
def register_commands(app: typer.Typer) -> None:
    from .hardware.commands import calibrate, devices, loopback

    for command in devices, calibrate, loopback:
        app.command()(command)
