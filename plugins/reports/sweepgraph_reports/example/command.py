"""The command ``example``."""

from pathlib import Path
from typing import Annotated

import sweepgraph
import typer
from sweepgraph import cli


def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    overwrite: cli.Overwrite = False,
) -> None:
    """Write small simulated recordings to try things on."""
    from .recordings import ABOUT, files

    contents = files()
    sweepgraph.check_writable([folder / name for name in contents], overwrite)
    for name, content in contents.items():
        sweepgraph.write_atomically(folder / name, content)
    print(f"Written to {folder}:\n\n{ABOUT}")
