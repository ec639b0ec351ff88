"""The table of events that goes beside a sound file or a recording, and that `recording` reads."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from sweepgraph import Event

_LABELS = ("duration", "ear", "stimulus", "frequency", "level", "event", "polarity", "gain")


def table_path(path: Path) -> Path:
    """Where the events of a file go."""
    return path.with_name(f"{path.stem}_events.tsv")


def further_labels(events: Iterable[Event]) -> list[str]:
    """The labels of some events that need columns beyond the usual ones."""
    return sorted({label for event in events for label in event.labels} - set(_LABELS))


def heading(level_unit: str, further: Sequence[str] = ()) -> str:
    """The table's first line."""
    level = "level" if level_unit == "unknown" else f"level ({level_unit})"
    names = {"duration": "stimulus_duration", "level": level, "onset": "label_onset"}
    return _text([["onset", *(_cell(names.get(label, label)) for label in (*_LABELS, *further))]])


def lines(events: Iterable[Event], sfreq: float, further: Sequence[str] = ()) -> str:
    """A line for each event, with its onset in seconds."""
    labels = (*_LABELS, *further)
    return _text(
        [f"{event.sample / sfreq:.7f}", *(_cell(event.labels.get(label)) for label in labels)]
        for event in events
    )


def _text(rows: Iterable[list[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would take such a marker for a formula.
        value = " ".join(value.split())
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value
    return "n/a" if value is None else value
