"""An empirical-Bayes fit as a JSON header and named plain arrays, and back."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from signbnp.clusters.cluster_fit import ClusterFit
from signbnp.clusters.guided_tree import GuidedTree
from signbnp.clusters.leaves import Leaves
from signbnp.clusters.regression_mixture import RegressionMixture
from signbnp.clusters.tree import Tree
from signbnp.components.densities import Mixture
from signbnp.components.feature_map import Features
from signbnp.families.outcome_fit import OutcomeFit
from signbnp.families.transformation import Transformation
from signbnp.model.similarity.correlated import Correlated
from signbnp.sign.guide_design import Guide, GuideDesign
from signbnp.sign.leaf_slopes import LeafSlopes
from signbnp.sign.problem import Estimate
from signbnp.sign.summaries import Summary
from signbnp.terms.axes import Axis
from signbnp.terms.catalogue import Family, Term, Terms
from signbnp.terms.information import Gram, WeightedRows
from signbnp.terms.remainder import Remainder
from signbnp.terms.terms_fit import TermsFit

# A file can name these classes and no others.
_CLASSES: dict[str, Any] = {
    each.__name__: each
    for each in (
        *(ClusterFit, Features, Mixture, Correlated, Leaves, Tree),
        *(Guide, GuideDesign, GuidedTree, RegressionMixture),
        *(TermsFit, Terms, Term, Axis, Remainder, Gram, WeightedRows),
        *(OutcomeFit, Transformation, Estimate, Summary, LeafSlopes),
    )
}
# Kernels check no bounds, so those that they index by must pass their `is_sound`.
_CHECKED = {
    Axis: "the slots of a shared term",
    Transformation: "the knots of its outcome's transformation",
    ClusterFit: "its features and its similarity",
}


def pack(value: Any, arrays: dict[str, np.ndarray], name: str) -> Any:
    """What JSON can hold of `value`. Its arrays go to `arrays` under `name`, and their names stand in."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return name
    if isinstance(value, tuple):
        return [pack(each, arrays, f"{name}.{place}") for place, each in enumerate(value)]
    if is_dataclass(value) and type(value).__name__ in _CLASSES:
        parts = {f.name: pack(getattr(value, f.name), arrays, f"{name}.{f.name}") for f in fields(value)}
        return {"class": type(value).__name__} | parts
    if isinstance(value, float | np.floating):
        return float(value)
    return None if value is None else int(value)


def unpack(packed: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(packed, str):
        return arrays[packed]
    if isinstance(packed, list):
        return tuple(unpack(each, arrays) for each in packed)
    if not isinstance(packed, dict):
        return packed
    given = {name: unpack(each, arrays) for name, each in packed.items() if name != "class"}
    if "family" in given:
        given["family"] = Family(given["family"])
    made = _CLASSES[packed["class"]](**given)
    if type(made) in _CHECKED and not made.is_sound():
        raise ValueError(f"{_CHECKED[type(made)]} do not fit together")
    return made
