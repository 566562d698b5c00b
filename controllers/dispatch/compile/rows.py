"""The model's constraints as arrays that NumPy can evaluate and differentiate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import sparse

from scenarios.arrays import Array, Indices


@dataclass(frozen=True)
class Rows:
    """lower ≤ linear·z + Σ factor·z[left]·z[right] ≤ upper, each row from one constraint."""

    linear: sparse.csr_array
    product_row: Indices
    left: Indices
    right: Indices
    factor: Array
    lower: Array
    upper: Array
    labels: list[tuple[str, Any, int]]  # family, element and step

    def values(self, point: Array) -> Array:
        products = self.factor * point[self.left] * point[self.right]
        return self.linear @ point + np.bincount(self.product_row, products, len(self.lower))

    def jacobian(self, point: Array) -> sparse.csc_array:
        pattern, constant, slots = self._pattern
        slopes = np.concatenate([self.factor * point[self.right], self.factor * point[self.left]])
        entries = constant + np.bincount(slots, slopes, len(constant))
        return sparse.csc_array((entries, pattern.indices, pattern.indptr), shape=pattern.shape)

    def hessian(self, multipliers: Array) -> sparse.csr_array:
        """Of the rows' weighted sum."""
        size = self.linear.shape[1]
        entries = multipliers[self.product_row] * self.factor
        half = sparse.csr_array((entries, (self.left, self.right)), shape=(size, size))
        return half + half.T

    @classmethod
    def stacked(cls, parts: Sequence["Rows"]) -> "Rows":
        firsts = accumulate((len(part.lower) for part in parts), initial=0)
        return cls(
            sparse.vstack([part.linear for part in parts], format="csr"),
            np.concatenate([part.product_row + next(firsts) for part in parts]),
            np.concatenate([part.left for part in parts]),
            np.concatenate([part.right for part in parts]),
            np.concatenate([part.factor for part in parts]),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            [label for part in parts for label in part.labels],
        )

    @cached_property
    def families(self) -> np.ndarray:
        return np.array([family for family, *_ in self.labels])

    @cached_property
    def _pattern(self) -> tuple[sparse.csc_array, Array, Indices]:
        """The Jacobian's entries, their constant part, and the entry of each product's slopes."""
        height, width = self.linear.shape
        linear = self.linear.tocoo()
        rows = np.concatenate([linear.row, self.product_row, self.product_row])
        columns = np.concatenate([linear.col, self.left, self.right]).astype(np.int64)
        keys, slots = np.unique(columns * height + rows, return_inverse=True)
        where = (keys % max(height, 1), keys // max(height, 1))
        pattern = sparse.csc_array((np.ones(len(keys)), where), shape=(height, width))
        return (
            pattern,
            np.bincount(slots[: linear.nnz], linear.data, len(keys)).astype(float),
            slots[linear.nnz :],
        )
