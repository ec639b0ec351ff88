"""What people do to a table's rows in a spreadsheet: merge cells, and add sums and means."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from sweepgraph import Array

from .headings import summaries
from .labels import label_name

# A worked-out row lies within this part of the others' spread of its true value, besides rounding.
_EXACT = 0.02
_DITTO = ('"', "''", "〃")


def _were_merged(cells: Sequence[str]) -> list[bool]:
    """Which empty cells continue the one above: mostly, values stand once and then span rows."""
    filled = np.array([bool(cell) for cell in cells])
    repeats = filled & np.array([False, *(a == b for a, b in zip(cells[1:], cells, strict=False))])
    spans = filled & ~repeats & ~np.r_[filled[1:], True]
    alone = filled & ~repeats & np.r_[filled[1:] & ~repeats[1:], False]
    if spans.sum() < alone.sum():
        return [False] * len(cells)
    above = np.maximum.accumulate(np.where(filled, np.arange(len(cells)), 0))
    return list(~filled & spans[above])


def filled_down(
    columns: Mapping[str, Sequence[str]], warn: Callable[[str], None]
) -> dict[str, list[str]]:
    """Columns of labels with their merged cells, which a CSV leaves empty, filled in."""
    done = {name: list(cells) for name, cells in columns.items()}
    # A click has no frequency and silence no level, so the stimulus goes first and bounds the rest.
    stimuli = next((done[name] for name in done if label_name(name) == "stimulus"), None)
    for name, cells in sorted(done.items(), key=lambda item: item[1] is not stimuli):
        for row in (row for row, cell in enumerate(cells) if row and cell in _DITTO):
            cells[row] = cells[row - 1]
        bounded, count = stimuli and label_name(name) in ("frequency", "level"), 0
        for row in np.flatnonzero(_were_merged(cells)).tolist() if "" in cells else ():
            same = not (bounded and stimuli) or stimuli[row].lower() == stimuli[row - 1].lower()
            if same and cells[row - 1]:
                cells[row], count = cells[row - 1], count + 1
        if count:
            warn(f"has {count} empty cells under '{name}', taken for merged cells and filled down")
    return done


def _statistics(rows: Array) -> tuple[Array, Array]:
    """What a spreadsheet may work out from some rows, and how rounding errors grow in each."""
    spreads = [rows.std(axis=0, ddof=ddof) for ddof in (0, 1)]
    others = [each(rows, axis=0) for each in (np.mean, np.median, np.min, np.max)]
    found = [rows.sum(axis=0), *others, *spreads, *(s / len(rows) ** 0.5 for s in spreads)]
    return np.array(found), np.array([len(rows) ** 0.5, *[1] * (len(found) - 1)])


def worked_out(data: Array, columns: Mapping[str, Sequence[str]]) -> dict[int, str]:
    """The rows that are called a total or a mean and whose numbers bear that out, with that word.

    A word alone does not tell: an ear may have a 'total' loss, or 'average' hearing.
    """
    cells = {name: np.array(each, object) for name, each in columns.items()}
    called = {name: summaries(list(each)) for name, each in columns.items()}
    plain = ~np.any([np.zeros(len(data), bool), *called.values()], axis=0)
    blocks = np.cumsum(plain & ~np.r_[True, plain[:-1]])
    data, found = np.nan_to_num(data[:, :: max(data.shape[1] // 50, 1)]), {}
    known: dict[bytes, tuple[Array, Array, float]] = {}
    for name, row in ((k, row) for k in called for row in np.flatnonzero(called[k])[:1000]):
        alike = {k: v == v[row] for k, v in cells.items() if k != name and v[row]}
        usual = [same for k, same in alike.items() if label_name(k) not in (None, "averages")]
        for bounds in [], [blocks == blocks[row]], usual, list(alike.values()):
            if (peers := np.all([plain, *bounds], axis=0)).sum() < 2:
                continue
            if (key := np.packbits(peers).tobytes()) not in known:
                known[key] = *_statistics(data[peers]), float(data[peers].std(axis=0).mean())
            values, growth, spread = known[key]
            rounding = np.diff(np.unique(data[row])).min(initial=spread / 4)
            errors = np.abs(values - data[row]).mean(axis=1) / growth
            if errors.min() <= max(_EXACT * spread, rounding):
                found[int(row)] = str(cells[name][row])
    return found
