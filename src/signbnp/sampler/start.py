"""The first partition: too fine, as single-item moves close clusters readily and hardly ever open one."""

import numpy as np

from signbnp.model.tally import SIZE, TallyLayout

ROW_CLUSTERS = 20
ITEM_CLUSTERS = 400


def _points(layout: TallyLayout, tally: np.ndarray) -> np.ndarray:
    """Items as points: standardised means, or level frequencies if no continuous column varies."""
    means = layout.moments(tally)[0]
    known = ~np.isnan(means)
    count = np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, means - np.nansum(means, axis=0) / count, 0)
    spread = np.sqrt((centred**2).sum(axis=0) / count)
    if (spread > 0).any():
        return centred[:, spread > 0] / spread[spread > 0]
    return tally[:, layout.level_start[0] :] / tally[:, [SIZE]]


def over_split(layout: TallyLayout, tally: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Frozen items start apart; rows, and very many items, start in k-means clusters."""
    n_items = len(tally)
    wanted = ROW_CLUSTERS if tally[:, SIZE].max() == 1 else ITEM_CLUSTERS
    if n_items <= wanted:
        return np.arange(n_items)
    # A few Lloyd rounds, written out so that a shard job need not import scikit-learn.
    points = _points(layout, tally)
    centres = points[rng.choice(n_items, wanted, replace=False)]
    for _ in range(5):
        nearest = np.argmin((centres**2).sum(axis=1) - 2 * points @ centres.T, axis=1)
        _, labels, sizes = np.unique(nearest, return_inverse=True, return_counts=True)
        centres = np.zeros((len(sizes), points.shape[1]))
        np.add.at(centres, labels, points)
        centres /= sizes[:, None]
    return labels
