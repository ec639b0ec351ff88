"""Naming the waves once for a whole study, since a wave's name is a property of the rig."""

from collections.abc import Hashable, Sequence
from functools import partial

from sweepgraph import Condition
from sweepgraph_features.waves.study import StudyWaves

from .description import Description
from .folder import Study


def _ear(description: Description, groups: Sequence[str], series: Condition) -> Hashable:
    """What the visits of a series' ear share, or None if its animal has no name."""
    about = description.of(series)
    animal = about.get(description.animal)
    return (animal, about.get("ear"), *map(about.get, groups)) if animal else None


def name_waves(study: Study) -> None:
    """Store anew each result whose waves the study names otherwise than it does alone."""
    waves = StudyWaves()
    for name in study.finished:
        result = study.load(name)
        waves.add(name, result, partial(_ear, study.description(name, result), study.groups))
    for name in waves.agree():
        renamed = waves.renamed(name, study.load(name))
        renamed.save(study.folder / "recordings" / name, overwrite=True, writers=False)
