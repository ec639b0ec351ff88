"""The plugin's entry point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sweepgraph

if TYPE_CHECKING:
    import typer


@sweepgraph.hookimpl
def register(registry: sweepgraph.Registry) -> None:
    for module in "tables", "page", "plots", "notebook":
        registry.scan(f"sweepgraph_reports.{module}")


@sweepgraph.hookimpl
def register_commands(app: typer.Typer) -> None:
    from .evaluation.command import evaluate
    from .example.command import example
    from .review.command import review
    from .study.command import cohort

    for command in cohort, review, evaluate, example:
        app.command()(command)
