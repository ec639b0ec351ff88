"""Progress and tables in the terminal."""

from __future__ import annotations

import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..result import Result

_COLOURS = {"present": "green", "absent": "bold", "inconclusive": "yellow"}
_SHORT = 16


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A function that shows the part done on standard error, once the work has taken a while.

    It draws a bar in a terminal, and prints a line every few seconds elsewhere.
    """
    terminal = sys.stderr.isatty()
    due = time.monotonic() + (0.5 if terminal else 5)
    bar: Any = None

    def show(part: float) -> None:
        nonlocal due, bar
        if time.monotonic() < due:
            return
        due = time.monotonic() + (0.1 if terminal else 5)
        if not terminal:
            print(f"{title}: {part:.0%}", file=sys.stderr)
            return
        if bar is None:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            bar = stack.enter_context(
                Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            )
            bar.add_task(escape(title), total=1)
        bar.update(bar.task_ids[0], completed=part)

    with ExitStack() as stack:
        yield show


def _narrowest(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[int]:
    """Each column's width if its heading wraps between words, and its cells stay whole."""
    return [
        max(len(text) for text in (*title.split(), *(row[index] for row in rows)))
        for index, title in enumerate(header)
    ]


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table, whose cells stay plain text."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [["" if cell is None else str(cell) for cell in row] for row in rows]
    table = Table(box=None, pad_edge=False)
    for index, (title, longest) in enumerate(zip(header, _narrowest(header, cells), strict=True)):
        numeric = all(row[index][:1] in "-0123456789" for row in cells)
        short = longest <= _SHORT and sys.stdout.isatty()
        table.add_column(
            Text(title),
            justify="right" if numeric else "left",
            overflow="fold",
            width=longest if short else None,
        )
    for row in cells:
        table.add_row(*(Text(cell, _COLOURS.get(cell, "")) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show_result(result: Result) -> None:
    """Print the table of conditions, and then the answers."""
    from ..result import viewer

    summary = viewer().summary(result)
    print(f"{summary.title}{', simulated data' if result.simulated else ''}\n")
    if result.conditions:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 200
        # Measurements give way until the rows fit; the headings can wrap.
        for most in 4, 3, 2, 1, 0:
            header, rows, notes = summary.table(most)
            if sum(column + 2 for column in _narrowest(header, rows)) <= width:
                break
        show_table(header, rows)
        print("\n".join(["", *notes, ""]) if notes else "")
    for title, text in summary.answers:
        print(f"{title}: {text}")
    for line in summary.closing:
        print(line)
