"""The live view: a panel in a terminal, and plain lines elsewhere. It goes to standard error."""

import sys
import time
from contextlib import suppress
from typing import Any, Self

import numpy as np
from sweepgraph import Array, Condition, Context, Trace
from sweepgraph.wording import describe_value

_HEADER = (
    "condition",
    "decision",
    "accepted",
    "rejected",
    "noise",
    "evidence",
    "boundary",
)
_KEYS = "p pause   r resume   s skip   q stop"
_ROWS = 6
_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


def draw(values: Array, width: int, height: int, unicode: bool = True) -> list[str]:
    """A curve as lines of text, in Braille dots or else in stars."""
    down, across = _DOTS.shape if unicode else (1, 1)
    rows, columns = height * down, width * across
    at = np.linspace(0, len(values) - 1, columns * rows)
    curve = np.interp(at, np.arange(len(values)), values)
    depth = np.rint((curve.max() - curve) / (np.ptp(curve) or 1) * (rows - 1)).astype(int)
    grid = np.zeros((rows, columns), bool)
    grid[depth, np.arange(len(curve)) // rows] = True
    if not unicode:
        return ["".join(row) for row in np.where(grid, "*", " ")]
    cells = np.einsum("hawb,ab->hw", grid.reshape(height, down, width, across), _DOTS)
    return ["".join(chr(0x2800 + cell) if cell else " " for cell in row) for row in cells]


def _printable(text: object) -> str:
    """Markers come from outside, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))


def _name(condition: Condition) -> str:
    """A condition in few letters, as ``right 500 Hz 60 dB``."""
    forms = {"frequency": "{} Hz", "level": "{} dB", "event": "event {}"}
    parts = (
        forms.get(name, "{}").format(f"{value:g}" if isinstance(value, float) else value)
        for name, value in condition.items()
    )
    return _printable(" ".join(parts) or condition)


class View:
    """Shows what the graph's nodes report as they go, so a graph needs no node for it.

    A terminal that has closed is no error here.
    """

    def __init__(self, run: Context) -> None:
        self.run = run
        self._live: Any = None
        self._due = time.monotonic() + 1
        self._counts: dict[Condition, int] = {}
        self._announced: set[Condition] = set()

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True, highlight=False, markup=False)
            self._live = Live(
                console=console, auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
            self._due = 0
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            with suppress(OSError):
                self._live.stop()

    def say(self, text: str) -> None:
        """Print a line that stays."""
        with suppress(OSError):
            print(_printable(text), file=sys.stderr, flush=True)

    def update(self, seconds: float, current: Condition | None, paused: bool) -> None:
        """Announce new decisions, and every so often show the conditions under test."""
        for condition in self.run.decisions.keys() - self._announced:
            self._announced.add(condition)
            found = self.run.decisions[condition]
            outcome = f"{found.decision} at {found.sweeps_used} sweeps"
            self.say(f"{seconds:6.1f} s  {_name(condition)}: {outcome}")
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (0.25 if self._live else 5)
        averages = {t.condition: t for t in self.run.traces.values() if t.kind == "average"}
        changed = []
        for condition, trace in averages.items():
            count = int(trace.data["sweeps"] + trace.data.get("rejected", 0))
            if count != self._counts.get(condition):
                self._counts.pop(condition, None)
                self._counts[condition] = count
                changed.append(condition)
        # The graph may have given the stimulus's code another meaning.
        if current is not None and current not in averages and not self._counts:
            changed = [current]
        if current is None and not self._live:
            self.say(f"{seconds:6.1f} s  no stimulus yet")
        if self._live:
            shown = list(self._counts)[-_ROWS:] or changed
            latest = [averages[c] for c in (*shown, current) if c is not None and c in averages]
            focus = latest[-1] if latest else None
            rows = [self._row(c, averages.get(c)) for c in sorted(shown, key=Condition.sort_key)]
            with suppress(OSError):
                self._live.update(self._panel(seconds, paused, rows, focus), refresh=True)
            return
        for condition in (c for c in changed if c not in self._announced):
            name, _, *cells = self._row(condition, averages.get(condition))
            named = [f"{k} {cell}" for k, cell in zip(_HEADER[2:], cells, strict=True) if cell]
            self.say(f"{seconds:6.1f} s  {name}: {', '.join(named) or 'under test'}")

    def _row(self, condition: Condition, average: Trace | None) -> list[str]:
        decision, values = self.run.decisions.get(condition), self.run.values.get(condition, {})
        counts = average.data if average else {}
        return [
            _name(condition),
            decision.decision if decision else "...",
            *(str(counts.get(name, "")) for name in ("sweeps", "rejected")),
            *(describe_value(k, values.get(k)) for k in ("residual_noise", "evidence", "boundary")),
        ]

    def _panel(
        self, seconds: float, paused: bool, rows: list[list[str]], average: Trace | None
    ) -> Any:
        from rich.console import Group
        from rich.panel import Panel
        from rich.table import Table
        from rich.text import Text

        table = Table(box=None, pad_edge=False, collapse_padding=True)
        for index, name in enumerate(_HEADER):
            table.add_column(name, justify="right" if index > 1 else "left")
        for row in rows:
            table.add_row(*map(Text, row))
        parts: list[Any] = [table]
        if average and np.isfinite(average.data["mean"]).all():
            times, (first, last) = average.data["times"], average.data["window"]
            mean = average.data["mean"][0, (times >= first) & (times <= last)]
            console = self._live.console
            lines = draw(mean, min(console.width - 4, 100), 7, not console.options.ascii_only)
            span = f"{first * 1e3:.3g} to {last * 1e3:.3g} ms"
            size = describe_value("amplitude", float(np.ptp(mean)))
            parts.append(Text(f"\n{_name(average.condition)}: {span}, {size}", "bold"))
            parts.append(Text("\n".join(lines), "cyan", no_wrap=True))
        title = f"{int(seconds) // 60}:{int(seconds) % 60:02}{'  PAUSED' * paused}"
        return Panel(Group(*parts), title=title, subtitle=_KEYS, title_align="left")
