"""The differential diagnosis of hearing loss from emissions (Dietl 2005, chapter 6)."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import sweepgraph
from pydantic import Field
from sweepgraph import Array, Condition, Example, InputError, Learner, Sweeps, suggest
from sweepgraph_features import Form, ab_snr, roc_area
from sweepgraph_transforms import Basis

from .cohort import gather, halves_of
from .ears import simulated_ears
from .model import beyond_fitted_noise, diagnosis, model_of
from .noise import noise_of
from .validation import Validation, validate

_SIMULATED_PER_GROUP = 40
# The dB to which the noise of one pair of averages is known, at about two standard errors.
_NOISE_TOLERANCE = 1.0


class Diagnose(Learner):
    """Names an ear's group from its partial averages A and B, or says neutral.

    For each two groups it grows the SNR-like criterion over a transform's coefficients (Dietl
    2005, 3.4), and trains an SVM on it (4.3). A decision DAG joins them (Figure 6.7). `sweepgraph
    fit` trains it from a table with the columns file and group, and perhaps subject, ear and site.
    The fit reports how well it does on subjects that took no part in selection or training.
    """

    name = "diagnose"
    per_condition = False
    transform: Basis | list[Basis] = Field(
        Basis(kind="gabor"),
        description="gabor, packets, dwt, dft, klt or samples; or with options, as {kind: gabor, "
        "bands: 8, hop: 6}. Of a list, each two groups get the one with the best ROC area.",
    )
    neighbourhood: Literal[1, 2, "all"] = Field(
        2, description="The order of the neighbourhood in which a set grows, or all."
    )
    maximum: Literal[1, 2] = Field(1, description="Grow from the first or the second maximum.")
    form: Form = Field("direct", description="The criterion: direct, reciprocal, sum or product.")
    energy: float = Field(
        0.99, gt=0, le=1, description="Choose among the coefficients with this share of the energy."
    )
    kernel: Literal["rbf", "poly", "linear"] = Field(
        "linear",
        description="The SVM's kernel. With rbf, an emission far stronger than any in training "
        "can fall on the wrong side.",
    )
    error_rate: float | None = Field(
        0.1,
        ge=0,
        lt=0.5,
        description="The share of a group that a last node may give to its neighbour. Closer "
        "cases are neutral. If null, none is.",
    )
    neutral: Literal["cautious", "published"] = Field(
        "cautious",
        description="With cautious, any machine can say neutral, and so is an ear whose answer "
        "would change at the training ears' usual noise. As published, only the last machine can.",
    )
    folds: int = Field(5, ge=2, le=100, description="The folds of the cross-validation.")
    repeats: int = Field(2, ge=0, le=1000, description="How often it is done. 0 skips it.")
    test_site: str | int | None = Field(
        None, description="Hold out the ears of this site, and test on them instead."
    )

    def check(self) -> None:
        if self.transform == []:
            raise ValueError("'transform' needs at least one entry")

    def start(self) -> None:
        self.ears: dict[Condition, Sweeps] = {}

    def process(self, sweeps: Sweeps) -> None:
        self.ears.update(sweeps.by_condition())
        if self.model is None and not self.run.simulated:
            raise InputError(
                "a diagnosis needs a model. Train one on ears whose groups are known, with "
                "'sweepgraph fit GRAPH TABLE --out FILE', and give it with --model FILE"
            )

    def finish(self) -> None:
        if not self.ears:
            self.warn("no sweep could be used, so there is no diagnosis")
            return
        model = self.model or self.simulated_model(repeats=0).nodes["diagnose"]["state"]
        if model["simulated"] and not self.run.simulated:
            self.warn("the model was fitted on simulated ears, so it says little about a real one")
        self.trace_choice(model)
        start, samples = model["limits"][0], model["pairs"][0]["atoms"].shape[1]
        for condition, sweeps in self.ears.items():
            if (halves := halves_of(sweeps, start, samples)) is None:
                self.warn(f"too few usable sweeps for a diagnosis ({condition})")
                continue
            found = diagnosis(model, halves)
            name = "diagnosis" if len(self.ears) == 1 else f"diagnosis ({condition})"
            self.report(condition, diagnosis=found)
            self.report(**{name: found})
            self.check_noise(condition, beyond_fitted_noise(model, halves))

    def check_noise(self, condition: Condition, beyond: float | None) -> None:
        if beyond is None:
            self.warn("the model does not hold the noise of its ears: fit it again to check that")
            return
        self.report(condition, beyond_fitted_noise_db=beyond)
        if abs(beyond) > _NOISE_TOLERANCE:
            self.warn(
                f"the recording ({condition}) is {abs(beyond):.1f} dB "
                f"{'noisier' if beyond > 0 else 'quieter'} than any that the model was fitted on, "
                "so the model's error rates may not hold for it"
            )

    def simulated_model(self, repeats: int) -> sweepgraph.Model:
        """The shipped graph's fit on simulated ears, with this node's settings."""
        self.warn(f"The diagnosis has learnt from {3 * _SIMULATED_PER_GROUP} simulated ears.")
        own = self.parameters()(**self.parameter_values())
        settings: dict[str, Any] = {f"diagnose.{k}": v for k, v in own.model_dump().items()}
        settings |= {"diagnose.repeats": repeats, "diagnose.test_site": None}
        ears = simulated_ears(_SIMULATED_PER_GROUP, self.run.seed)
        model = sweepgraph.fit("teoae-diagnosis", ears, seed=self.run.seed, **settings)
        model.nodes["diagnose"]["state"]["simulated"] = True
        return model

    def fit(self, examples: Sequence[Example]) -> Mapping[str, Any]:
        if self.run.simulated and len(examples) == 1:
            model = self.simulated_model(self.repeats)
            assert model.result is not None
            self.report(**model.result.values)
            for trace in model.result.traces:
                self.trace(trace.kind, trace.condition, **trace.data)
            return dict(model.nodes["diagnose"]["state"])
        cohort = gather(examples, self.warn)
        test = self.held_out(cohort.sites)
        X, groups = (
            (cohort.X, cohort.groups) if test is None else (cohort.X[~test], cohort.groups[~test])
        )
        names, counts = np.unique(groups, return_counts=True)
        if len(names) < 2 or counts.min() < 3:
            held = ", ".join(f"{count} × {name}" for name, count in zip(names, counts, strict=True))
            raise InputError(f"training needs two groups of three ears at least, not {held}")
        snr = ab_snr(*np.split(X, 2, axis=1))
        order = sorted(names.tolist(), key=lambda name: -np.median(snr[groups == name]))
        self.report(ears=len(X))
        if test is not None or self.repeats:
            found = validate(
                self.estimator(order),
                cohort.X,
                cohort.groups,
                cohort.subjects,
                test=test,
                folds=self.folds,
                repeats=self.repeats,
                seed=self.run.seed,
            )
            self.publish(found, cohort.X if test is None else cohort.X[test])
        state = model_of(self.estimator(order).fit(X, groups), cohort.like, self.run.simulated)
        state["noise"] = np.quantile(noise_of(X), [0, 0.5, 1])
        self.trace_choice(state)
        return state

    def held_out(self, sites: Array) -> Array | None:
        if self.test_site is None:
            return None
        test = np.char.lower(sites) == (wanted := str(self.test_site)).lower()
        if not test.any():
            hint = suggest(wanted, set(sites)) if any(sites) else "It needs the column site."
            raise InputError(f"the table has no site '{wanted}'. {hint}")
        return np.asarray(test)

    def estimator(self, order: list[str]) -> Any:
        from sklearn.pipeline import make_pipeline
        from sweepgraph_features import SnrSelector

        from .classifiers import CautiousDAG, DecisionDAG, DiagnosticSVC

        reach = None if self.neighbourhood == "all" else self.neighbourhood
        selector = SnrSelector(
            self.transform, reach, self.maximum, self.form, self.energy, cross_fit=5
        )
        rate = self.error_rate
        svm = DiagnosticSVC(self.kernel, miss_rate=rate, false_alarm_rate=rate, neutral=True)
        if self.neutral == "cautious" and rate is not None:
            return CautiousDAG(make_pipeline(selector, svm), order)
        return DecisionDAG(make_pipeline(selector, svm), order, hard=True)

    def trace_choice(self, model: Mapping[str, Any]) -> None:
        pairs = model["pairs"]
        titles = [
            f"{' against '.join(model['groups'][i] for i in pair['groups'])} ({pair['transform']})"
            for pair in pairs
        ]
        self.trace(
            "coefficients",
            Condition(),
            titles=titles,
            tiles=np.vstack([pair["tiles"] for pair in pairs]),
            panel=np.repeat(range(len(pairs)), [len(pair["tiles"]) for pair in pairs]),
            limits=model["limits"],
        )

    def publish(self, found: Validation, X: Array) -> None:
        counts, (lower, upper) = found.confusion(), found.intervals()
        answers, snr = [*found.classes, "neutral"], ab_snr(*np.split(X, 2, axis=1))
        by_site = self.test_site is not None
        self.report(tested_on=f"the site {self.test_site}" if by_site else "held-out subjects")
        confusion, areas = {}, {}
        for i, group in enumerate(found.classes):
            if total := counts[i].sum():
                right, neutral = counts[i, [i, -1]] / total
                text = f"{right:.0%} right ({lower[i, i]:.0%} to {upper[i, i]:.0%}), "
                text += f"{neutral:.0%} neutral, {abs(1 - right - neutral):.0%} wrong"
                self.report(**{f"group {group}": f"{text}, of {total:.0f} ears"})
                cells = zip(answers, counts[i] / total, lower[i], upper[i], strict=True)
                confusion[group] = {k: {"share": s, "interval": [a, b]} for k, s, a, b in cells}
        for pair in found.scores:
            area, (low, high) = found.roc_area(pair), found.roc_interval(pair)
            plain = float(roc_area(*(snr[found.truth == group] for group in pair)))
            name = " against ".join(pair)
            areas[name] = {"area": area, "interval": [low, high], "plain_snr": plain}
            text = f"{area:.2f} ({low:.2f} to {high:.2f}); plain SNR {plain:.2f}"
            self.report(**{f"ROC area, {name}": text})
        self.report(confusion=confusion, roc_areas=areas)
        self.trace(
            "confusion", Condition(), groups=found.classes, counts=counts, lower=lower, upper=upper
        )
        if areas:
            curves = [found.roc_curve(pair) for pair in found.scores]
            self.trace(
                "roc",
                Condition(),
                names=list(areas),
                areas=[each["area"] for each in areas.values()],
                false_alarms=curves[0][0],
                hits=[hits for _, hits in curves],
            )
