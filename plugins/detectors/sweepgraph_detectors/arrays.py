"""Arrays as the tests take them."""

import numpy as np
from sweepgraph import Array


def as_real_rows(values: Array) -> Array:
    """Each sweep's values in one real row."""
    rows = np.ascontiguousarray(values).reshape(len(values), -1)
    return rows.view(rows.real.dtype) if np.iscomplexobj(rows) else rows
