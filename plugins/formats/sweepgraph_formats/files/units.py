"""Units as files spell them."""

import re

from sweepgraph.units import POWERS

# 'æ' is the DOS code pages' µ, read as Windows-1252.
_SPELLED = {"kilo": "k", "milli": "m", "micro": "u", "æ": "u", "nano": "n"}
_FACTORS = {p: float(f"1e{POWERS[_SPELLED.get(p, p)]}") for p in (*POWERS, *_SPELLED)}


def _prefixed(*names: str, large: bool = False) -> dict[str, float]:
    """A unit's spellings in lower case, with the prefixes below 1, or else those above."""
    factors = {p: f for p, f in _FACTORS.items() if f == 1 or (f > 1) == large}
    return {prefix + name: factor for prefix, factor in factors.items() for name in names}


SECONDS = _prefixed("s", "sec", "secs", "seconds")
HERTZ = _prefixed("hz", large=True)
VOLTS = _prefixed("v", "volt", "volts")
PASCALS = _prefixed("pa")
_SCALED = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*(\w+)")


def parse_unit(text: str) -> float | None:
    """A unit such as ``uV`` or ``200 mV`` in volts (or pascals), or None if it is no such unit."""
    match = _SCALED.fullmatch(text.strip().lower())
    if match and (factor := VOLTS.get(match[2]) or PASCALS.get(match[2])):
        return float(match[1] or 1) * factor
    return None


def check_unit(text: object) -> object:
    """Validate the option ``unit``."""
    if not isinstance(text, str) or not parse_unit(text):
        raise ValueError("expected V, mV, uV, nV or Pa, or a calibration such as '200 uV'")
    return text
