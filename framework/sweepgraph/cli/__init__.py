"""The command line. Its modules import anything heavy late, to keep ``--help`` quick."""

import atexit
import gc
import glob
import logging
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from ..errors import SweepgraphError
from ..registry import get_plugins
from . import listing, runs, scaffold
from .options import GraphName, Json, ModelFile, Overwrite, Settings
from .terminal import progress_bar, show_table

# What plugins' commands may build on.
__all__ = [
    "GraphName",
    "Json",
    "ModelFile",
    "Overwrite",
    "Settings",
    "main",
    "progress_bar",
    "show_table",
]


def _top(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks. Goes anywhere.")] = False,
) -> None:
    """Objective hearing tests from single sweeps, at a false-positive rate that you choose.

    Research software, not a certified medical device.
    """
    if version:
        from importlib import metadata

        print(f"sweepgraph {metadata.version('sweepgraph')}")
        raise typer.Exit


def make_app() -> typer.Typer:
    """The framework's commands and those of the plugins."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback(invoke_without_command=True)(_top)
    for command in *runs.COMMANDS, *listing.COMMANDS, scaffold.new_plugin:
        app.command()(command)
    plugins = get_plugins()
    for plugin in plugins.versions:
        own = typer.Typer(add_completion=False)
        plugins.call("register_commands", plugin, app=own)
        taken = {_name(info) for info in app.registered_commands}
        for info in own.registered_commands:
            if _name(info) in taken:
                plugins.complain(plugin, f"reuses the command name '{_name(info)}'")
                continue
            try:
                trial = typer.Typer(add_completion=False)
                trial.registered_commands.append(info)
                typer.main.get_command(trial)
            except Exception as error:
                plugins.complain(plugin, f"has a broken command '{_name(info)}'", error)
            else:
                app.registered_commands.append(info)
        app.registered_groups += own.registered_groups
    return app


def _name(info: typer.models.CommandInfo) -> str:
    return info.name or getattr(info.callback, "__name__", "").replace("_", "-")


class _Warnings(logging.Handler):
    """Prints to whatever standard error is now, so that a progress bar can stay below."""

    def emit(self, record: logging.LogRecord) -> None:
        # A terminal that has closed, or a log on a full disk, must not end a live run.
        with suppress(OSError):
            print(f"warning: {record.getMessage()}", file=sys.stderr)


def _expanded(arguments: list[str]) -> list[str]:
    """The arguments with the files that ``*.csv`` matches, as the shells of Windows leave it."""
    found: list[str] = []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        is_value = argument.startswith("-") or before in ("--set", "--detail", "--out")
        is_pattern = not is_value and {"*", "?"} & set(argument) and not os.path.lexists(argument)
        pattern = argument.replace("[", "[[]")
        found += (is_pattern and sorted(glob.glob(pattern))) or [argument]  # noqa: PTH207
    return found


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn errors into one line and an exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        # Or the libraries' objects are searched for cycles very often, and again at the end.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    for stream in sys.stdout, sys.stderr:
        # A legacy Windows console has no µ or −.
        getattr(stream, "reconfigure", lambda errors: None)(errors="backslashreplace")
    log, handler = logging.getLogger("sweepgraph"), _Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        make_app()([a for a in _expanded(arguments) if a != "--debug"], prog_name="sweepgraph")
    except Exception as error:
        if "--debug" in arguments:
            raise
        known = isinstance(error, SweepgraphError)
        text = str(error) if known else f"{type(error).__name__}: {error}"
        status = getattr(error, "exit_status", 1)
        print(
            text.rstrip() + (" (--debug shows the traceback)" if status == 1 else ""),
            file=sys.stderr,
        )
        sys.exit(status)
    finally:
        log.removeHandler(handler)
