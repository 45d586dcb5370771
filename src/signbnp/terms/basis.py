"""The terms' values on given rows, as a matrix that is never written out in full."""

from functools import cached_property, partial

import numpy as np
from scipy import sparse

from signbnp.numerics.pool import chunks_of, in_order
from signbnp.numerics.sparse import Strips, add_transposed_times_vector, lines_of, times_vectors
from signbnp.table.arrays import Covariates
from signbnp.terms.catalogue import Terms
from signbnp.terms.remainder import Remainder

_CHUNK_ROWS = 2_048  # for products with a matrix
_CHUNK_CELLS = 2**20  # of rows that stay in the cache from one product to the next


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
        self.n_cells = self.dense.size + 2 * self.hats.nnz
        self.chunks = chunks_of(self.n_rows, max(64, _CHUNK_CELLS * self.n_rows // max(self.n_cells, 1)))
        if terms.remainder:
            self._add_remainder(terms.remainder, covariates)

    def _add_remainder(self, remainder: Remainder, covariates: Covariates) -> None:
        start, overlap = self.local.start, remainder.overlap
        heights = Strips(self.terms.root @ overlap[self.local], self.dtype)

        def fill(rows: slice) -> None:
            bumps = remainder.features(covariates.take(rows), self.dtype)
            bumps -= self.dense[rows, :start] @ overlap[:start].astype(self.dtype)
            np.subtract(bumps, heights.after(lines_of(self.hats, rows)), out=self.dense[rows, start:])

        list(in_order(fill, chunks_of(self.n_rows, _CHUNK_ROWS)))

    def prepare(self, coef: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients of the dense columns, and the heights of the hats."""
        return coef[self.dense_part].astype(self.dtype), (self.terms.root @ coef[self.local]).astype(
            self.dtype
        )

    def rows_times(self, prepared: tuple[np.ndarray, np.ndarray], rows: slice) -> np.ndarray:
        product = np.empty(rows.stop - rows.start)
        times_vectors(self.dense[rows], lines_of(self.hats, rows), *prepared, product)
        return product

    def rows_transposed_times(self, values: np.ndarray, rows: slice) -> np.ndarray:
        """By dense column and then by hat, as `gather` takes it."""
        values, of_hats = values.astype(self.dtype), np.zeros(self.hats.shape[1], self.dtype)
        add_transposed_times_vector(lines_of(self.hats, rows), values, of_hats)
        return np.concatenate([values @ self.dense[rows], of_hats], dtype=np.float64)

    def gather(self, sums: np.ndarray) -> np.ndarray:
        """By coefficient."""
        start, stop = self.local.start, self.dense.shape[1]
        return np.concatenate([sums[:start], self._root_t @ sums[stop:], sums[start:stop]], dtype=np.float64)

    @cached_property
    def _root_t(self) -> sparse.csc_array:
        return self.terms.root.T

    def times(self, coef: np.ndarray) -> np.ndarray:
        """B coef, for a vector or a matrix."""
        prepared = self.prepare(coef)
        if coef.ndim == 1:
            return np.concatenate([np.zeros(0), *in_order(partial(self.rows_times, prepared), self.chunks)])
        product = self.dense @ prepared[0] + Strips(prepared[1], self.dtype).after(lines_of(self.hats))
        return product.astype(np.float64, copy=False)

    def transposed_times(self, values: np.ndarray) -> np.ndarray:
        """B' values, for a vector or a matrix."""

        def of_chunk(rows: slice) -> np.ndarray:
            if values.ndim == 1:
                return self.rows_transposed_times(values[rows], rows)
            own: np.ndarray = values[rows].astype(self.dtype, copy=False)
            of_hats = Strips(own, self.dtype).after(lines_of(self.hats[rows].tocsc()))
            return np.vstack([self.dense[rows].T @ own, of_hats])

        sums = np.zeros((self.dense.shape[1] + self.hats.shape[1], *values.shape[1:]))
        for each in in_order(
            of_chunk, self.chunks if values.ndim == 1 else chunks_of(self.n_rows, _CHUNK_ROWS)
        ):
            sums += each
        return self.gather(sums)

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
        flat = self.gather(np.vstack([of_dense, of_hats.reshape(width, of_dense.shape[1])]))
        return flat.reshape(-1, n_parts, values.shape[1]).transpose(1, 0, 2)

    def written_out(self) -> np.ndarray:
        start = self.local.start
        return np.hstack(
            [self.dense[:, :start], (self.hats @ self.terms.root).toarray(), self.dense[:, start:]]
        )
