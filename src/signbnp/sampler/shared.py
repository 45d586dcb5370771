"""Let one regression's shared terms move: pass a chain's state to their sampler, and the result back."""

from typing import TYPE_CHECKING

import numpy as np

from signbnp.model.outcome import SharedView
from signbnp.sampler.state import Chain

if TYPE_CHECKING:
    from signbnp.terms.pilot import TermsPilot

_LEARN_AT, _LEARN_AT_IF_DEAR = (0.2, 0.45, 0.75), (0.5,)  # shares of the burn-in
_DEAR_FROM = 40_000_000  # cells of the shared terms' basis


def is_dear(view: SharedView) -> bool:
    return view.target.n_cells > _DEAR_FROM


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
        shares = _LEARN_AT_IF_DEAR if is_dear(view) else _LEARN_AT
        learn_at = {tunings[int(share * len(tunings))] for share in shares if share * len(tunings) >= 2}
        # Terms are judged once the variances have had their turn, unless there is to be no other.
        self.learn_at, self.drop_at = learn_at, sorted(learn_at)[len(shares) > 1 :]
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
            self.sampler.learn_variances(label, ridge, may_drop=iteration in self.drop_at)
        deviations, for_items = self.sampler.move(label, coefficients.value[live, own], ridge, tuning=tuning)
        coefficients.value[live, own] = deviations
        self.view.move_to(for_items)
        gram = coefficients.gram[live, own, own]
        gram = gram / (gram[:, 0, 0].sum() + 1e-300)
        deviations = deviations - gram[:, 0, 0] @ deviations
        mean, square = np.vdot(gram[:, 0], deviations), np.einsum("ci,cij,cj->", deviations, gram, deviations)
        self.spread = max(square - mean**2, 0.0) ** 0.5
