"""Which axis of a lab's own array counts the samples, the sweeps, the channels or a label."""

from collections.abc import Mapping, Sequence

import numpy as np
from sweepgraph import Array, InputError

from .labels import label_name

_SPELLINGS = {
    "samples": ("samples", "sample", "time", "times", "points"),
    "sweeps": ("sweeps", "sweep", "trials", "trial", "epochs", "epoch", "repetitions", "reps"),
    "channels": ("channels", "channel", "electrodes", "electrode"),
}
# Along its samples an array changes by less than this part of what it does along other axes.
_SMOOTHER = 0.8
# An axis that is longer than this, beside one of levels, counts sweeps.
_MOST_CHANNELS = 32
_CUSTOMARY = (["sweeps", "channels", "samples"], ["channels", "samples", "sweeps"])


def _smoothest(data: Array, axes: Sequence[int]) -> int | None:
    corner = data[(slice(500 if data.ndim < 3 else 60),) * data.ndim].astype(float)
    steps = {axis: np.abs(np.diff(corner, axis=axis)) for axis in axes}
    rough = {axis: float(each[np.isfinite(each)].sum() / each.size) for axis, each in steps.items()}
    first, *others = sorted(axes, key=rough.__getitem__)
    return first if all(rough[first] < _SMOOTHER * rough[other] for other in others) else None


def _by_length(shape: tuple[int, ...], arrays: Mapping[str, Array]) -> list[str]:
    """The axes that a list of times, channels or labels is as long as. The others are empty."""
    axes = [""] * len(shape)
    for name, values in sorted(arrays.items(), key=lambda item: item[0] != "times"):
        if values.ndim == 1 and shape.count(values.size) == 1:
            role = {"times": "samples", "channels": "channels"}.get(name, "")
            if label_name(name):
                role = name if len(shape) > 2 and len(set(values)) == len(values) else "sweeps"
            if role not in axes and not axes[at := shape.index(values.size)]:
                axes[at] = role
    return axes


def guess_axes(data: Array, arrays: Mapping[str, Array], usual: bool) -> tuple[list[str], str]:
    """The likeliest axes, and whether they are 'known', 'guessed' or 'unclear'.

    ``usual`` says that the array has the sweep file's name, and so perhaps its order.
    """
    axes, verdict = _by_length(data.shape, arrays), "known"

    def free() -> list[int]:
        return sorted((i for i, role in enumerate(axes) if not role), key=data.shape.__getitem__)

    if "samples" not in axes and free():
        if (axis := _smoothest(data, free())) is None:
            axis = max(free()) if usual else free()[-1]
            verdict = "known" if usual or "sweeps" in axes else "unclear"
        elif len(free()) > 1 and axis < data.ndim - 1:
            verdict = "guessed"
        axes[axis] = "samples"
    labelled = any(role not in ("", *_SPELLINGS) for role in axes)
    if free() and "sweeps" not in axes:
        few = data.shape[free()[-1]] <= _MOST_CHANNELS
        if not (labelled and usual and few):
            verdict = "unclear" if labelled and few and "channels" not in axes else verdict
            axes[min(free()) if usual and axes[-1] == "samples" else free()[-1]] = "sweeps"
    for axis in free():
        axes[axis] = "conditions" if "channels" in axes else "channels"
        if not (usual and axes[-1] == "samples"):
            verdict = "guessed" if axes in _CUSTOMARY and verdict != "unclear" else "unclear"
    return axes, verdict if "samples" in axes else "unclear"


def arranged(
    data: Array, axes: Sequence[str], arrays: Mapping[str, Array]
) -> tuple[Array, dict[str, Array]]:
    """The array as sweeps × channels × samples, and the other arrays with an entry for each sweep.

    An axis that no array gives the values of numbers its conditions from 1, as ``event``.
    """
    roles = [
        next((role for role, words in _SPELLINGS.items() if name.lower() in words), name.lower())
        for name in axes
    ]
    if len(set(roles)) != data.ndim or len(roles) != data.ndim or "samples" not in roles:
        raise InputError(
            f"has an array of {' × '.join(map(str, data.shape))}, so 'axes' needs {data.ndim} "
            f"different names, of which one is samples, and not {', '.join(axes)}"
        )
    inner = [roles.index(role) for role in ("channels", "samples") if role in roles]
    outer = [axis for axis in range(data.ndim) if axis not in inner]
    outer.sort(key=lambda axis: roles[axis] == "sweeps")
    shape, arrays = [data.shape[axis] for axis in outer], {**arrays}
    along, numbered = dict[str, Array](), np.zeros(int(np.prod(shape)), int)
    for axis, index in zip(outer, np.indices(shape).reshape(len(shape), -1), strict=True):
        role, fitting = (
            roles[axis],
            [k for k, v in arrays.items() if v.shape == (data.shape[axis],)],
        )
        own = [k for k in fitting if k == role or label_name(k) == (label_name(role) or role)]
        if role == "sweeps":
            own = [k for k in fitting if k not in ("times", "channels")] if len(outer) > 1 else []
        elif not own:
            numbered = numbered * data.shape[axis] + index
        along |= {name: arrays.pop(name)[index] for name in own}
    if numbered.any():
        along["event"] = numbered + 1
    rows = data.transpose(outer + inner).reshape(len(numbered), -1, data.shape[inner[-1]])
    return rows, arrays | along
