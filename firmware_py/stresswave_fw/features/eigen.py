"""Eigenvalues of a small symmetric matrix by Jacobi's rotations, which stay accurate in single precision.

Matrices are rows of 32-bit floats. In lists, each entry would be an object, and together they would leave
a small heap with no free stretch of any length.
"""

import math
from array import array

from micropython import const

_MAX_SWEEPS = const(12)
_NEGLIGIBLE = 1e-6


def identity(n: int) -> "list[array[float]]":
    return [array("f", [i == j for j in range(n)]) for i in range(n)]


def diagonalise(matrix: "list[array[float]]") -> "list[array[float]]":
    """Leave the eigenvalues on the diagonal of `matrix`, and return the eigenvectors as columns.

    The entries must be of about unit size, as correlations are.
    """
    n = len(matrix)
    vectors = identity(n)
    for _ in range(_MAX_SWEEPS):
        settled = True
        for p in range(n):
            for q in range(p + 1, n):
                if abs(matrix[p][q]) > _NEGLIGIBLE:
                    _rotate(matrix, vectors, p, q)
                    settled = False
        if settled:
            break
    return vectors


def _rotate(matrix: "list[array[float]]", vectors: "list[array[float]]", p: int, q: int) -> None:
    """Turn axes `p` and `q` by the smaller angle that makes their shared entry zero."""
    row_p, row_q = matrix[p], matrix[q]
    shared = row_p[q]
    half_gap = (row_q[q] - row_p[p]) * 0.5
    radius = math.sqrt(half_gap * half_gap + shared * shared)
    tangent = shared / (half_gap + radius if half_gap >= 0 else half_gap - radius)
    cosine = 1 / math.sqrt(1 + tangent * tangent)
    sine, shift = tangent * cosine, tangent * shared
    row_p[p] -= shift
    row_q[q] += shift
    row_p[q] = row_q[p] = 0.0
    for k in range(len(matrix)):
        if k != p and k != q:
            row = matrix[k]
            x, y = row[p], row[q]
            row[p] = row_p[k] = cosine * x - sine * y
            row[q] = row_q[k] = sine * x + cosine * y
        row = vectors[k]
        x, y = row[p], row[q]
        row[p] = cosine * x - sine * y
        row[q] = sine * x + cosine * y
