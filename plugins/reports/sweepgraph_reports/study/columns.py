"""What a column of a study's table is about, by its heading and by its cells."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from sweepgraph_formats.files.labels import compact, label_name, tidy_labels

from ..cells import number, spelled

_ID = "(id|no|nr|num(ber)?|name|code|tag)?"
# Headings without their spaces and punctuation, beyond those that a recording's labels have.
_ROLES = {
    "file": r"(data|raw|source|input|recording)?(file|path|folder)s?(name|path)?|recording(name)?",
    "subject": r"(chin(chilla)?|guineapig|ferret|monkey|cat|dog|bird|fish|bat|pup|infant|baby"
    rf"|individual|tier|maus|souris){_ID}|(ear)?tag{_ID}|rfid|id(of)?(animal|mouse|subject)",
    "id": r"u?id(no|nr|num(ber)?)?|identifier|name",
    # Marks an animal for life.
    "trait": r"(g[eé]no(type?)?|sex|gender|strain|(mouse)?line|background|species|cre)s?",
    "group": r"(exp(erimental)?|treatment|study)?(gro?up[ep]*|grp|arm)(name)?",
    # Animals are often numbered within these.
    "home": rf"(cage|k[aä]fig|box|tank|litter|dam|cohort|batch|colony){_ID}",
    "date": r"(test|recording|abr|exam|session|visit|experiment)?(date|datum|fecha)(time|tested)?",
    "visit": r"(visit|session|timepoint|occasion|phase|stage|period|when|prepost|zeitpunkt)"
    r"(no|nr|num(ber)?|id|name)?|tp",
    "time": r"(test|recovery|study|postnatal)?(time|age|day|week|wk|month|hour|minute|year)s?"
    r"((post|after|since|from|at|of|in).*|d|h|w|min|mo|days|weeks|wks|months|hours)?|dp[a-z]|pnd",
    "remark": r"notes?|comments?|remarks?|memo|(body)?(weight|mass|temp(erature)?).{0,5}|dob"
    r"|.*birth.*|operator|experimenter|tester|user|rig|setup|room|booth|gain"
    r"|(run|rep(eat|etition|licate)?|take|trial|row|index|record)(no|nr|num(ber)?|id)?|n[or]|",
}
# The labels that a table can give to recordings that lack them.
_SOUND_AND_EAR = ("ear", "frequency", "stimulus")
# No hearing test is made at or below this many hertz, so such a number is in kHz.
_HIGHEST_KILOHERTZ = 99


@lru_cache(maxsize=1024)
def role(heading: str) -> str | None:
    """The usual label under a heading, or a key of ``_ROLES``; None if it says nothing."""
    if heading in ("graph", "node", "level_unit", "f1", "f2", "rate"):
        return heading
    if heading.endswith(("_in_file", "_in_table")) or heading == "record_group":
        return "remark"
    key = compact(heading)
    return label_name(heading) or next((r for r in _ROLES if re.fullmatch(_ROLES[r], key)), None)


@lru_cache(maxsize=4096)
def labels_in(heading: str, cell: str) -> dict[str, Any]:
    """The ear, frequency or stimulus that a cell gives, spelled as in a recording's labels."""
    if role(heading) not in _SOUND_AND_EAR or not cell:
        return {}
    cell = unicodedata.normalize("NFKC", cell)
    found = {name: values.tolist()[0] for name, values in tidy_labels({heading: [cell]}).items()}
    if (hertz := found.get("frequency")) is not None:
        bare = number(cell) is not None and "hz" not in heading.lower()
        found["frequency"] = float(hertz * (1000 if bare and hertz <= _HIGHEST_KILOHERTZ else 1))
    return {name: value for name, value in found.items() if value is not None}


def with_labels(row: Mapping[str, Any]) -> dict[str, Any]:
    """A row, with the usual labels for what its columns say in other words."""
    found = dict(row)
    # Where 'ear' stands beside 'side', it is the one that counts.
    for heading in sorted(row, key=lambda heading: heading in _SOUND_AND_EAR):
        if isinstance(row[heading], str) and (given := labels_in(heading, row[heading])):
            if heading == "frequency":
                found[heading] = ""
            found |= {k: v for k, v in given.items() if k == heading or not found.get(k)}
    return found


def names_ears_or_tones(cells: Iterable[Any]) -> bool:
    """Whether the cells are ears or frequencies, whatever their heading."""
    return all(
        labels_in("ear", str(cell)).get("ear") in ("left", "right")
        or re.fullmatch(r"(?i)[\d.,]+ ?k?hz|clicks?", str(cell))
        for cell in cells
    )


def animal_columns(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The columns that may name the animal. 'ID' beside 'mouse' may only number the rows."""
    held = {name: [r[name] for r in rows if r.get(name)] for row in rows for name in row}
    named, numbered = ([n for n in held if role(n) == r and held[n]] for r in ("subject", "id"))
    if named:
        numbered = [name for name in numbered if len(set(held[name])) < len(held[name])]
    # A column 'animal' may hold the species.
    return [name for name in named + numbered if len(set(held[name])) > 1] or named + numbered


def counts_rows(cells: Sequence[Any]) -> bool:
    """Whether the cells are 1, 2, 3 and so on."""
    return [spelled(cell) for cell in cells] == list(range(1, len(cells) + 1))
