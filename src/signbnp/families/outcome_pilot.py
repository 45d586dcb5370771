"""What the pilot settles about an outcome of these families."""

from dataclasses import dataclass

import numpy as np

from signbnp.families.ruler import Ruler
from signbnp.terms.pilot import TermsPilot


@dataclass(frozen=True)
class OutcomePilot:
    marks: np.ndarray  # see `Ranked.lay`; for unordered classes, `grow_contrasts`
    ruler: Ruler | None = None
    # Any that `Problem.shared` does not hold: of several regressions, or for summaries to expand around.
    terms: tuple[TermsPilot, ...] = ()
