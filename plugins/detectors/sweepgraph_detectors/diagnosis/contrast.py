"""What separates the sweeps of two event types (Dietl 2005, chapter 5)."""

from typing import Any, Literal

import numpy as np
from pydantic import Field
from sweepgraph import Array, Condition, InputError, Node, Sweeps, Window, event_code
from sweepgraph_features import roc_area
from sweepgraph_transforms import Basis, SweepStore, in_units

from .validation import Validation, validate

Code = int | float | str
_LEAST_SWEEPS = 5


class Contrast(Node):
    """Finds the coefficients in which two conditions differ, and how well they part single sweeps.

    Each channel is transformed. Of the coefficients that hold most of its energy, the t-test
    selects (Dietl 2005, 5.2), and an SVM classifies. All of that is repeated within each fold for
    the cross-validated `roc_area`. The window's mean and the untransformed samples serve as
    baselines (5.3).
    """

    name = "contrast"
    per_condition = False
    events: Code | list[Code | list[Code]] | None = Field(
        None,
        description="Two codes, or two lists of codes to pool; or one code, against all others. "
        "If null, the two commonest conditions.",
    )
    transform: Basis | list[Basis] = Field(
        Basis(kind="gabor"),
        description="gabor, packets, dwt, dft, klt or samples; or with options, as {kind: gabor, "
        "bands: 16, hop: 7}. Of a list, the one whose best coefficient has the largest ROC area.",
    )
    energy: float = Field(
        0.85, gt=0, le=1, description="Test the coefficients with this share of a channel's energy."
    )
    alpha: float = Field(0.01, gt=0, lt=1, description="The level of each coefficient's t-test.")
    kernel: Literal["rbf", "poly", "linear"] = Field("rbf", description="The SVM's kernel.")
    mean_window: Window = Field(
        (0.3, 0.7),
        description="The seconds over which the baseline takes each channel's mean. If that lies "
        "outside the window, the whole window.",
    )
    folds: int = Field(5, ge=2, le=100, description="The folds of the cross-validation.")
    repeats: int = Field(2, ge=1, le=1000, description="How often it is done.")
    max_sweeps: int = Field(
        2000, ge=2, le=10**6, description="The most sweeps to keep of each condition."
    )

    def check(self) -> None:
        if isinstance(self.events, list) and not (
            1 <= len(self.events) <= 2 and [] not in self.events
        ):
            raise ValueError(
                "'events' takes two codes, or two lists of codes such as [[1, 3], [2]]"
            )
        if self.transform == []:
            raise ValueError("'transform' needs at least one entry")

    def start(self) -> None:
        self.stores: dict[Condition, SweepStore] = {}

    def process(self, sweeps: Sweeps) -> None:
        sweeps = sweeps.cropped()
        # Eight samples to a period of the highest frequency keep all that the filter let pass.
        step = max(int(sweeps.sfreq / (8 * sweeps.band[1])), 1) if sweeps.band else 1
        sweeps = sweeps.replace(data=sweeps.data[..., ::step], sfreq=sweeps.sfreq / step)
        for condition, part in sweeps.by_condition():
            self.stores.setdefault(condition, SweepStore(self.max_sweeps)).add(part)

    def sides(self) -> list[list[Condition]]:
        """The conditions of the two classes."""
        known = sorted(self.stores, key=Condition.sort_key)
        held = ", ".join(f"{c} ({self.stores[c].count} sweeps)" for c in known[:30])
        if self.events is None:
            if len(known) < 2:
                raise InputError(f"a contrast needs two event types, but there is only: {held}")
            common = sorted(known, key=lambda condition: -self.stores[condition].count)[:2]
            if len(known) > 2:
                self.warn(f"the two commonest of {held} are contrasted. Choose with 'event'.")
            return [[condition] for condition in known if condition in common]
        sides = []
        for codes in self.events if isinstance(self.events, list) else [self.events]:
            wanted = {event_code(code) for code in (codes if isinstance(codes, list) else [codes])}
            sides.append([c for c in known if event_code(c.get("event")) in wanted])
            if missing := wanted - {event_code(c.get("event")) for c in known}:
                raise InputError(
                    f"there is no event {min(missing, key=str)}. The recording holds {held}."
                )
        if len(sides) == 1:
            sides.insert(0, [condition for condition in known if condition not in sides[0]])
        if not sides[0] or set(sides[0]) & set(sides[1]):
            raise InputError(f"a contrast needs two different event types. There are: {held}")
        return sides

    def finish(self) -> None:
        if not self.stores:
            return
        sides = self.sides()
        every = sides[0] + sides[1]
        common = [k for k, v in every[0].items() if all(c.get(k) == v for c in every)]
        names = [" + ".join(str(c.without(*common)) for c in side) for side in sides]
        stored = [[self.stores[condition].sweeps() for condition in side] for side in sides]
        like = stored[0][0]
        if len({(part.data.shape[1:], part.tmin) for side in stored for part in side}) > 1:
            raise InputError("the two conditions' sweeps cover different times")
        classes = [np.concatenate([part.data[part.good] for part in side]) for side in stored]
        for name, data in zip(names, classes, strict=True):
            if len(data) < _LEAST_SWEEPS:
                raise InputError(
                    f"{name} has {len(data)} usable sweeps, but a contrast needs {_LEAST_SWEEPS}. "
                    "If the others were rejected, raise 'reject' or choose a channel."
                )
        data, y = np.concatenate(classes), np.repeat([0, 1], [len(each) for each in classes])
        self.report(contrast=f"{names[1]} ({sum(y)} sweeps) against {names[0]} ({sum(1 - y)})")
        self.cross_validate(data, y, like)
        self.describe(data, y, like, names)

    def selection(self, basis: Any, channels: int, energy: float) -> list[Any]:
        from sweepgraph_features import Coefficients, EnergySelector, TTestSelector

        return [
            Coefficients(basis, channels, energy),
            EnergySelector(energy, channels),
            TTestSelector(self.alpha),
        ]

    def cross_validate(self, data: Array, y: Array, like: Sweeps) -> None:
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        from .classifiers import DiagnosticSVC

        def tested(X: Array, steps: list[Any]) -> Validation:
            # A search by leave-one-out error would take minutes on a thousand sweeps.
            svm = DiagnosticSVC(self.kernel, C=[1.0], gamma=[0.1])
            pipeline = make_pipeline(*steps, StandardScaler(), svm)
            rows = X.reshape(len(X), -1) / (X.std() or 1)
            return validate(
                pipeline, rows, y, folds=self.folds, repeats=self.repeats, seed=self.run.seed
            )

        during = (like.times >= self.mean_window[0]) & (like.times < self.mean_window[1])
        channels = len(like.channels)
        found = {
            "selected coefficients": tested(
                data, self.selection(self.transform, channels, self.energy)
            ),
            "untransformed samples": tested(data, self.selection("samples", channels, 1.0)),
            "window mean": tested(data[..., during | ~during.any()].mean(axis=2), []),
        }
        main, samples, mean = found.values()
        low, high = main.roc_interval()
        self.report(
            roc_area=main.roc_area(),
            roc_area_lower=low,
            roc_area_upper=high,
            roc_area_of_samples=samples.roc_area(),
            roc_area_of_window_mean=mean.roc_area(),
        )
        self.trace(
            "roc",
            Condition(),
            names=list(found),
            areas=[each.roc_area() for each in found.values()],
            false_alarms=main.roc_curve()[0],
            hits=[each.roc_curve()[1] for each in found.values()],
        )

    def describe(self, data: Array, y: Array, like: Sweeps, names: list[str]) -> None:
        """Select on all sweeps, to say which coefficients differ."""
        channels, X = len(like.channels), data.reshape(len(data), -1)
        transformer, reduction, test = self.selection(self.transform, channels, self.energy)
        columns = transformer.fit_transform(X, y)
        strong = reduction.fit(columns).get_support()
        p = np.ones(columns.shape[1])
        p[strong] = test.fit(columns[:, strong], y).pvalues_
        transform = transformer.transform_
        chosen = [int(k) for k in np.argsort(p, kind="stable") if p[k] < self.alpha]
        parts = columns.shape[1] // (channels * len(transform))
        channel, index, part = np.unravel_index(
            np.array(chosen, int), (channels, len(transform), parts)
        )
        tiles = in_units(transform.tiles[index], like.sfreq, like.tmin)
        areas = roc_area(columns[y == 1], columns[y == 0])[chosen]
        self.report(
            transform=transform.name,
            coefficients_tested=int(strong.sum()),
            coefficients_selected=len(chosen),
            coefficients=[
                {
                    "channel": like.channels[channel[i]],
                    "time": tiles[i, :2].tolist(),
                    "frequency": tiles[i, 2:].tolist(),
                    "part": ("real", "imaginary")[part[i]],
                    "p": float(p[k]),
                    "roc_area": float(areas[i]),
                }
                for i, k in enumerate(chosen)
            ],
        )
        if transformer.areas_:
            self.report(transform_areas=transformer.areas_)
        if chosen:
            start, stop, low, high = tiles[0]
            place = f"{start * 1e3:.3g} to {stop * 1e3:.3g} ms, {low:.3g} to {high:.3g} Hz"
            self.report(best_coefficient=f"{like.channels[channel[0]]}, {place}, P = {p.min():.1g}")
        shown = list(dict.fromkeys(channel.tolist())) or [0]
        top = like.band[1] if like.band else like.sfreq / 2
        self.trace(
            "coefficients",
            Condition(),
            titles=[f"channel {like.channels[i]} ({transform.name})" for i in shown],
            tiles=tiles,
            panel=[shown.index(i) for i in channel],
            areas=np.maximum(areas, 1 - areas),
            limits=[*like.times[[0, -1]], 0, max([top, *tiles[:, 3]])],
        )
        difference = columns[y == 1].mean(axis=0) - columns[y == 0].mean(axis=0)
        rebuilt = transformer.inverse_transform([difference * (p < self.alpha)])
        self.trace(
            "difference",
            Condition(),
            times=like.times,
            names=names,
            channels=np.array(like.channels)[shown],
            averages=[data[y == side].mean(axis=0)[shown] for side in (0, 1)],
            rebuilt=rebuilt.reshape(channels, -1)[shown],
        )
