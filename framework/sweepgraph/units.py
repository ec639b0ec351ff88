"""Parameter types that hold SI units, and also accept text such as ``5 ms`` or ``1.5 kHz``."""

import math
import re
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

POWERS = {"": 0, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d+))?\s*(\S*)\s*")
_EXAMPLES = {"s": "5 ms", "V": "15 uV", "Hz": "1.5 kHz"}


def _in_unit(value: Any, unit: str) -> Any:
    problem = f"expected a number in {unit}, or text such as '{_EXAMPLES[unit]}'"
    if isinstance(value, bool) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError(problem)
    if not isinstance(value, str):
        return value
    powers = {prefix + unit: power for prefix, power in POWERS.items()} | {"": 0}
    match = _QUANTITY.fullmatch(value.replace("−", "-"))
    if not match or match[3] not in powers:
        raise ValueError(problem)
    # Shifting the exponent in the text keeps '0.1 ms' exactly equal to 1e-4.
    return float(f"{match[1]}e{int(match[2] or 0) + powers[match[3]]}")


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first value must be below the second")
    return pair


def _not_negative(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] < 0:
        raise ValueError("a frequency cannot be negative")
    return pair


Seconds = Annotated[float, BeforeValidator(partial(_in_unit, unit="s"))]
Volts = Annotated[float, BeforeValidator(partial(_in_unit, unit="V"))]
Hertz = Annotated[float, BeforeValidator(partial(_in_unit, unit="Hz"))]
Window = Annotated[tuple[Seconds, Seconds], AfterValidator(_rising)]
Band = Annotated[tuple[Hertz, Hertz], AfterValidator(_rising), AfterValidator(_not_negative)]
