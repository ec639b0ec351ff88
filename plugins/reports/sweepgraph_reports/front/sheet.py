"""What goes on the first sheet of A4, and what must wait for the next."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from sweepgraph import Result

from . import waves, words
from .doubts import doubts
from .facts import facts, title
from .parts import Answer, Table, shortened

# In mm, from the style sheet: the height that is left under the title, and those of lines of text.
# Characters to a line are counted for DejaVu Sans, which is wider than other systems' fonts.
_HEIGHT, _LEAST_PICTURE, _FRAME = 260.0, 75.0, 5.0
_ANSWER, _SMALL, _ROW = (5.0, 88), (4.0, 108), 4.7
_MOST_FOR_ANSWERS, _MOST_FOR_DOUBTS = 44.0, 56.0
_LONGEST = 420


def _height(texts: Iterable[str], style: tuple[float, int] = _SMALL) -> float:
    return sum(style[0] * math.ceil(len(text) / style[1]) + 0.4 for text in texts)


def _of_table(table: Table) -> float:
    widest = sum(max(map(len, column)) + 2 for column in zip(*table.rows, strict=True))
    wraps = math.ceil(widest / 110)
    heading = 12 if sum(len(title) + 2 for title in table.header) < 85 else 16
    return heading + _ROW * wraps * len(table.rows) + _height(table.notes)


def _fitting(heights: Iterable[float], room: float) -> int:
    """How many of the first items fit."""
    count = 0
    for height in heights:
        if (room := room - height) < 0:
            break
        count += 1
    return count


@dataclass
class Sheet:
    """The first page. What it has no room for is ``later``.

    Attributes:
        grids: Tables of the answers that the headline only counts.
        picture: The height that is left for the picture and its caption, in mm.
    """

    title: str
    facts: Sequence[tuple[str, str]]
    rule: str
    answers: Sequence[Answer] = ()
    doubts: Sequence[str] = ()
    grids: list[Table] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    later_answers: Sequence[Answer] = ()
    later_doubts: Sequence[str] = ()
    later_grids: list[Table] = field(default_factory=list)
    later_tables: list[Table] = field(default_factory=list)
    picture: float = 0.0


def sheet(result: Result, reviews: Sequence[Answer] = ()) -> Sheet:
    """Lay out a result. Doubts come before tables, and the picture takes what is left."""
    page = Sheet(shortened(title(result), 70), facts(result), words.rule(result))
    room = _HEIGHT - _height(f"{'':14}{text}" for _, text in page.facts) - _height([page.rule])

    answers = [*words.headline(result), *reviews]
    short = [
        replace(
            a,
            name=shortened(a.name, 90),
            text=shortened(a.text, 160),
            remark=shortened(a.remark, 220),
        )
        for a in answers
    ]
    heights = [_height([f"{answer.name}: {answer}"], _ANSWER) for answer in short]
    count = _fitting(heights, _MOST_FOR_ANSWERS)
    page.answers = short[:count]
    page.later_answers = answers if short[:count] != answers[:count] else answers[count:]
    room -= sum(heights[:count]) + _FRAME + _ANSWER[0] * bool(page.later_answers)

    every = doubts(result)
    brief = [shortened(text, _LONGEST) for text in every]
    heights = [_height([f"    {text}"]) for text in brief]
    count = _fitting(heights, _MOST_FOR_DOUBTS)
    page.doubts, page.later_doubts = brief[:count], every[count:]
    if every:
        room -= sum(heights[:count]) + _FRAME + _SMALL[0] * (1 + bool(page.later_doubts))

    for tables, shown, later in (
        (words.answer_grids(result), page.grids, page.later_grids),
        (words.screening_tables(result), page.tables, page.later_tables),
    ):
        for table in tables:
            if room - _of_table(table) >= _LEAST_PICTURE:
                shown.append(table)
                room -= _of_table(table)
            else:
                later.append(table)
    # The waves are worth less of the picture than the answers are.
    for whole in waves.wave_table(result):
        fewer = (own for levels in (8, 6, 4, 3, 2, 1) for own in waves.wave_table(result, levels))
        part = next((t for t in fewer if room - _of_table(t) >= 1.45 * _LEAST_PICTURE), None)
        if part:
            page.tables.append(part)
            room -= _of_table(part)
        if part != whole:
            page.later_tables.append(whole)
    if not (page.tables or page.later_tables or page.grids or result.thresholds):
        header, rows, notes = words.conditions(result, most_values=3)
        table = Table("Measurements", header, rows, notes=notes)
        if rows and room - _of_table(table) >= 1.45 * _LEAST_PICTURE:
            page.tables.append(table)
            room -= _of_table(table)
    page.picture = room
    return page
