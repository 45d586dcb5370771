"""The terms' values on given rows, as a matrix that is never written out in full."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from signbnp.table.arrays import Covariates
from signbnp.terms.catalogue import Terms

_BLOCK_CELLS = 2**21


class Basis:
    """B, by row and coefficient: dense columns, and sparse hats times `Terms.root`.

    Fitting takes single precision. Prediction takes double, so that a row's result is the same in any batch.
    """

    def __init__(self, terms: Terms, covariates: Covariates, dtype: type = np.float32) -> None:
        self.terms, self.n_rows, self.dtype = terms, covariates.n_rows, dtype
        self.hats = terms.hats(covariates, dtype)
        self.local = slice(int(terms.edges[0]), int(terms.edges[-1]))
        self.dense_part = np.delete(np.arange(terms.size), self.local)
        self.dense: np.ndarray = np.zeros((self.n_rows, len(self.dense_part)), dtype)
        self.dense[:, : self.local.start] = terms.lines(covariates)
        if terms.remainder:
            overlap = terms.remainder.overlap
            heights = (terms.root @ overlap[self.local]).astype(dtype)
            for rows in self._blocks(len(terms.remainder.centres)):
                bumps = terms.remainder.features(covariates.take(rows), dtype)
                bumps -= self.dense[rows, : self.local.start] @ overlap[: self.local.start].astype(dtype)
                self.dense[rows, self.local.start :] = bumps - self.hats[rows] @ heights

    def _blocks(self, width: int) -> Iterator[slice]:
        step = max(64, _BLOCK_CELLS // max(width, 1))
        return (slice(start, start + step) for start in range(0, self.n_rows, step))

    def times(self, coef: np.ndarray) -> np.ndarray:
        """B coef, for a vector or a matrix."""
        product = self.dense @ coef[self.dense_part].astype(self.dtype)
        product += self.hats @ (self.terms.root @ coef[self.local]).astype(self.dtype)
        return product.astype(np.float64, copy=False)

    def _gather(self, of_dense: np.ndarray, of_hats: np.ndarray) -> np.ndarray:
        start = self.local.start
        return np.concatenate([of_dense[:start], self._root_t @ of_hats, of_dense[start:]], dtype=np.float64)

    @cached_property
    def _root_t(self) -> sparse.csc_array:
        return self.terms.root.T

    @cached_property
    def _hats_t(self) -> sparse.csc_array:
        return self.hats.T

    def transposed_times(self, values: np.ndarray) -> np.ndarray:
        """B' values, for a vector or a matrix."""
        values = values.astype(self.dtype, copy=False)
        return self._gather(self.dense.T @ values, self._hats_t @ values)

    def transposed_by_part(self, values: np.ndarray, part: np.ndarray, n_parts: int) -> np.ndarray:
        """[part, coefficient, column of values]: B' values over the rows of each part."""
        hats, (n_rows, width), short = self.hats, self.hats.shape, values.astype(self.dense.dtype)
        slots = hats.indices + np.repeat((part * width).astype(hats.indices.dtype), np.diff(hats.indptr))
        apart = sparse.csc_array((hats.data, slots, hats.indptr), shape=(n_parts * width, n_rows))
        of_hats = (apart @ short).reshape(n_parts, width, values.shape[1]).transpose(1, 0, 2)
        members = np.split(
            np.argsort(part, kind="stable"), np.cumsum(np.bincount(part, minlength=n_parts))[:-1]
        )
        of_dense = np.hstack([self.dense[rows].T @ short[rows] for rows in members])
        flat = self._gather(of_dense, of_hats.reshape(width, of_dense.shape[1]))
        return flat.reshape(-1, n_parts, values.shape[1]).transpose(1, 0, 2)

    def written_out(self) -> np.ndarray:
        start = self.local.start
        return np.hstack(
            [self.dense[:, :start], (self.hats @ self.terms.root).toarray(), self.dense[:, start:]]
        )

    def gram(self, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """B' diag(weight) B in three: without the longest factor; that factor by the rest; its diagonal."""
        factor, start = self.terms.longest_factor, self.local.start
        hats, root, levels = self.hats, self.terms.root, sparse.csr_array((self.n_rows, 0), dtype=self.dtype)
        if factor.stop:
            own = np.arange(factor.start, factor.stop) - start
            slots = root[:, own].tocsc().indices
            others = np.delete(np.arange(hats.shape[1]), slots)
            levels, hats = hats[:, slots], hats[:, others]
            root = root[others][:, np.delete(np.arange(root.shape[1]), own)]
        n_dense = self.dense.shape[1]
        width, scale = n_dense + hats.shape[1], np.sqrt(weight).astype(self.dtype)[:, None]
        gram, border = np.zeros((width, width)), np.zeros((levels.shape[1], width))
        for rows in self._blocks(width):
            block = np.hstack([self.dense[rows, :start], hats[rows].toarray(), self.dense[rows, start:]])
            block *= scale[rows]
            gram += block.T @ block
            if factor.stop:
                border += levels[rows].T @ (block * scale[rows])

        def to_features(raw: np.ndarray) -> np.ndarray:
            stop = start + hats.shape[1]
            return np.vstack([raw[:start], root.T @ raw[start:stop], raw[stop:]])

        return to_features(to_features(gram).T), to_features(border.T).T, levels.T @ weight
