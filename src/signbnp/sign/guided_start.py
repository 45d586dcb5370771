"""Make the outcome's empirical-Bayes fit again, now that the rows' guided groups are known.

The first fit bent its transformation to close the gap between the groups, and its curves to bridge it.
A chain that started there would lose the groups before it could straighten either.
"""

from dataclasses import replace

import numpy as np

from signbnp.families.checks import extremes_of
from signbnp.families.ranked import RANKED, Survival
from signbnp.families.scale_axes import scale_axes_of
from signbnp.families.transformation import Transformation
from signbnp.families.transformation_fit import TransformationFit
from signbnp.numerics.definite import solve
from signbnp.sign.problem import Blocks, Problem
from signbnp.sign.records import covariates_of
from signbnp.terms.deviations import deviation_design
from signbnp.terms.terms_fit import fit_terms


class _BesideGroups(TransformationFit):
    """The predictor also holds a regression on `contrasts`, which is fitted along with the transformation."""

    def __init__(
        self, transformations: list[Transformation], ends: np.ndarray, contrasts: np.ndarray
    ) -> None:
        super().__init__(transformations, *ends)
        self.contrasts, self.offset = contrasts, np.zeros(len(contrasts))
        self._move_offset(np.zeros(len(contrasts)))

    def __call__(self, predictor: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return super().__call__(predictor + self.offset)

    def _move_offset(self, predictor: np.ndarray) -> None:
        """A damped Newton step."""
        (_, score, weight), contrasts = self(predictor), self.contrasts
        information = contrasts.T * weight @ contrasts + np.eye(contrasts.shape[1])
        self.offset = self.offset + contrasts @ solve(information, score @ contrasts)

    def tune(self, predictor: np.ndarray, squares: float) -> float:
        self._move_offset(predictor)
        factor = super().tune(predictor + self.offset, squares)
        self.offset = factor * self.offset
        return factor


def _contrasts(cluster: np.ndarray, group: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Centred within each cluster of the covariates, so that the shared terms stay the average regression."""
    found = [np.zeros((len(group), 0))]
    for number, own in np.unique(np.column_stack([cluster, group])[group > 0], axis=0):
        inside = cluster == number
        found.append((inside * ((group == own) - np.mean(group[inside] == own)))[:, None] * columns)
    return np.hstack(found)


def refitted(
    problem: Problem,
    blocks: Blocks,
    sample: np.ndarray,
    labels: tuple[np.ndarray, np.ndarray],
    differing: np.ndarray,
) -> Problem:
    """`labels` are the rows' clusters of the covariates and their groups. Slopes differ in `differing`."""
    assert problem.outcome_fit
    encoding, covariates, axes = problem.encoding, covariates_of(sample), problem.outcome_fit.scale_axes
    family = (
        Survival(may_level_off=True) if problem.kind.family == "survival" else RANKED[problem.kind.family]
    )
    seen = sample["outcome"]
    if len(sample) < problem.n_rows:  # the transformation must reach all rows
        seen = np.concatenate([seen, extremes_of(block["outcome"] for block in blocks())])
    transformations, marks = family.initialise(seen, problem.kind.n_classes)
    contrasts = _contrasts(*labels, deviation_design(encoding, covariates, np.append(0, differing)))
    fit = _BesideGroups(transformations, np.array(family.intervals(sample["outcome"], marks)), contrasts)
    terms = fit_terms(encoding, covariates, fit, problem.settings.interactions, problem.terms_rng())
    if axes is not None:
        axes = scale_axes_of(terms, covariates, encoding.n_levels)
    return replace(
        problem,
        shared=replace(terms, deviating=np.union1d(terms.deviating, differing)),
        outcome_fit=replace(
            problem.outcome_fit, marks=marks, transformation=fit.transformation, scale_axes=axes
        ),
    )
