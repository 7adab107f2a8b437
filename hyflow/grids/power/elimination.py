"""Gaussian elimination of many sparse matrices of one pattern at once.

A power flow's Jacobian has the same pattern in every step: a 2×2 block for each pair of neighbouring buses. So the
order of elimination is worked out once, and each operation then runs over all steps.
"""

from heapq import heapify, heappop, heappush

import numpy as np

from hyflow.kernels import inner, kernel
from hyflow.model.base import Floats, Ints


class Elimination:
    """Matrices are arrays [block, 2, 2, step]. Block k is node k's diagonal; `block_of` names the others."""

    def __init__(self, nodes: int, rows: Ints, columns: Ints, last: Ints) -> None:
        """The nodes in `last` are eliminated after all others, so their diagonal blocks may start out singular.

        Otherwise the node with the fewest neighbours goes first, which keeps the fill-in small.
        """
        self._block = {(node, node): node for node in range(nodes)}
        neighbours: dict[int, set[int]] = {node: set() for node in range(nodes)}
        for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
            if row != column:
                neighbours[row].add(column)
                neighbours[column].add(row)

        def block(row: int, column: int) -> int:
            return self._block.setdefault((row, column), len(self._block))

        kept_back, pivots, targets = set(last.tolist()), [], []
        links: list[tuple[int, int, int]] = []
        heapify(waiting := [(node in kept_back, len(around), node) for node, around in neighbours.items()])
        while waiting:
            _, degree, k = heappop(waiting)
            if k in neighbours and degree == len(neighbours[k]):
                around = sorted(neighbours.pop(k))
                pivots.append((k, len(links), len(links) + degree))
                links += [(i, block(i, k), block(k, i)) for i in around]
                targets += [block(i, j) for i in around for j in around]
                for i in around:
                    neighbours[i].update(around)
                    neighbours[i] -= {i, k}
                    heappush(waiting, (i in kept_back, len(neighbours[i]), i))
        self._pivots, self._links = (np.array(rows, np.int64).reshape(-1, 3) for rows in (pivots, links))
        self._targets, self.blocks = np.array(targets, np.int64), len(self._block)

    def block_of(self, rows: Ints, columns: Ints) -> Ints:
        """Where the blocks of these node pairs are."""
        return np.array([self._block[pair] for pair in zip(rows.tolist(), columns.tolist(), strict=True)], np.int64)

    def factorise(self, matrix: Floats) -> None:
        """In place: diagonal blocks become the pivots' inverses, and those below them the multipliers."""
        _factorise(self._pivots, self._links, self._targets, matrix)

    def solve(self, factors: Floats, vector: Floats) -> None:
        """In place: the right-hand sides [node, 2, step] become the solutions. One step's factors serve any number."""
        if factors.shape[-1] != vector.shape[-1]:
            factors = factors.repeat(vector.shape[-1], axis=-1)
        _solve(self._pivots, self._links, factors, vector)


@kernel
def _factorise(pivots: Ints, links: Ints, targets: Ints, matrix: Floats) -> None:
    """`pivots` has each node with the range of its links, and `links` a neighbour with the two blocks that join it."""
    target = 0
    for position in range(len(pivots)):
        k, first, end = pivots[position, 0], pivots[position, 1], pivots[position, 2]
        _invert(matrix[k])
        for link in range(first, end):
            _multiply(matrix[links[link, 1]], matrix[k])
            for other in range(first, end):
                _subtract_product(matrix[targets[target]], matrix[links[link, 1]], matrix[links[other, 2]])
                target += 1


@kernel
def _solve(pivots: Ints, links: Ints, factors: Floats, vector: Floats) -> None:
    for position in range(len(pivots)):
        for link in range(pivots[position, 1], pivots[position, 2]):
            _subtract_applied(vector[links[link, 0]], factors[links[link, 1]], vector[pivots[position, 0]])
    for position in range(len(pivots) - 1, -1, -1):
        k = pivots[position, 0]
        for link in range(pivots[position, 1], pivots[position, 2]):
            _subtract_applied(vector[k], factors[links[link, 2]], vector[links[link, 0]])
        for t in range(vector.shape[2]):
            top, bottom = vector[k, 0, t], vector[k, 1, t]
            vector[k, 0, t] = factors[k, 0, 0, t] * top + factors[k, 0, 1, t] * bottom
            vector[k, 1, t] = factors[k, 1, 0, t] * top + factors[k, 1, 1, t] * bottom


@inner
def _invert(block: Floats) -> None:
    for t in range(block.shape[2]):
        a, b, c, d = block[0, 0, t], block[0, 1, t], block[1, 0, t], block[1, 1, t]
        scale = 1 / (a * d - b * c)
        block[0, 0, t], block[0, 1, t], block[1, 0, t], block[1, 1, t] = d * scale, -b * scale, -c * scale, a * scale


@inner
def _multiply(block: Floats, right: Floats) -> None:
    for i in range(2):
        for t in range(block.shape[2]):
            a, b = block[i, 0, t], block[i, 1, t]
            block[i, 0, t] = a * right[0, 0, t] + b * right[1, 0, t]
            block[i, 1, t] = a * right[0, 1, t] + b * right[1, 1, t]


@inner
def _subtract_product(block: Floats, left: Floats, right: Floats) -> None:
    for i in range(2):
        for j in range(2):
            for t in range(block.shape[2]):
                block[i, j, t] -= left[i, 0, t] * right[0, j, t] + left[i, 1, t] * right[1, j, t]


@inner
def _subtract_applied(vector: Floats, block: Floats, other: Floats) -> None:
    for i in range(2):
        for t in range(vector.shape[1]):
            vector[i, t] -= block[i, 0, t] * other[0, t] + block[i, 1, t] * other[1, t]
