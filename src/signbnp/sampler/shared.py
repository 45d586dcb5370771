"""Let one regression's shared terms move: pass a chain's state to their sampler, and the result back."""

from typing import TYPE_CHECKING

import numpy as np

from signbnp.model.outcome import SharedView
from signbnp.sampler.state import Chain

if TYPE_CHECKING:
    from signbnp.terms.pilot import TermsPilot

_LEARN_AT = (0.2, 0.45, 0.75)  # shares of the burn-in


class SharedTerms:
    def __init__(
        self,
        pilot: "TermsPilot",
        view: SharedView,
        chain: Chain,
        tunings: range,
        seed: int,
    ) -> None:
        """`tunings` are the iterations of its moves in the burn-in."""
        from signbnp.terms.joint import JointSampler  # which only the last step has a use for

        self.chain, self.tunings, self.view, self.items = chain, tunings, view, view.sizes > 0
        self.sampler = JointSampler(pilot, view.target, view.sizes[self.items], np.random.default_rng(seed))
        self.learn_at = {
            tunings[int(share * len(tunings))] for share in _LEARN_AT if share * len(tunings) >= 2
        }
        self.spread = 0.0  # over the rows, of the deviations less the average component's

    def update(self, iteration: int) -> None:
        """Comes between iterations, and leaves the latent normals and the coefficients' norms void."""
        clusters, coefficients, own = self.chain.clusters, self.chain.coefficients, self.view.own
        live, label = np.unique(clusters.label[self.items], return_inverse=True)
        ridge, tuning = (
            coefficients.local_precision[live, own] / coefficients.tau[0],
            iteration in self.tunings,
        )
        if iteration in self.learn_at:
            self.sampler.learn_variances(label, ridge)
        deviations, for_items = self.sampler.move(label, coefficients.value[live, own], ridge, tuning=tuning)
        coefficients.value[live, own] = deviations
        self.view.move_to(for_items)
        gram = coefficients.gram[live, own, own]
        gram = gram / (gram[:, 0, 0].sum() + 1e-300)
        deviations = deviations - gram[:, 0, 0] @ deviations
        mean, square = np.vdot(gram[:, 0], deviations), np.einsum("ci,cij,cj->", deviations, gram, deviations)
        self.spread = max(square - mean**2, 0.0) ** 0.5
